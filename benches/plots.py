"""Small SVG figures for the docs."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

__all__ = ["Axes", "figure"]


@contextmanager
def figure(path: Path, title: str, panels: int) -> Iterator[list[Axes]]:
    """Gives a row of panels to draw on, and then saves them."""
    canvas = Figure(figsize=(4.4 * panels, 3.3), layout="constrained")
    canvas.suptitle(title)
    yield [canvas.add_subplot(1, panels, k + 1) for k in range(panels)]
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "specopt"}):
        canvas.savefig(path, metadata={"Date": None, "Creator": None})
