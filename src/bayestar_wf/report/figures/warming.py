"""For the job server: what matplotlib does only when the first figure is saved."""

import io

from bayestar_wf.report.figures.style import canvas, house_style


def warm_up() -> None:
    """Have matplotlib load its writers, its parser of formulae and its tools for fonts."""
    with house_style():
        figure, axes = canvas(1, [1], 1)
        axes[0, 0].set_axis_off()
        figure.text(0, 0, "Warming $up$")
        for kind in ("png", "pdf"):
            figure.savefig(io.BytesIO(), format=kind)
