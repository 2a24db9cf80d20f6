"""`python -m bayestar_wf.cli`: the command, with this very Python, whether or not it is on the `PATH`."""

import sys

from bayestar_wf.cli import main

if __name__ == "__main__":
    sys.exit(main())
