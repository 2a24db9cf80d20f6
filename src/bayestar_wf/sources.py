"""Fingerprints of the package's own code, by which jobs and compiled kernels notice a change."""

import hashlib
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parent


@cache
def fingerprint(*parts: str) -> str:
    """A hash of the named modules and subpackages, such as "grid" or "stars/surfaces"."""
    digest = hashlib.sha256()
    for part in parts:
        root = PACKAGE / part
        for path in sorted(root.rglob("*")) if root.is_dir() else [root.with_suffix(root.suffix or ".py")]:
            if not path.is_dir() and "__pycache__" not in path.parts:
                digest.update(path.read_bytes())
    return digest.hexdigest()[:16]
