"""Matplotlib figures that need no screen and leave pyplot's global state alone."""

import textwrap
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from ..formats.atomic import whole_file
from ..units import DB_PER_CM
from .chart import DECIBEL_LABEL, DPI, save_png, text_width

# In inches, for text of 10 points.
BESIDE_AXES = 0.98
"""Room for a label, and for numbers of up to seven characters; `PLAIN_POWERS` keeps them within that."""
BELOW_AXES, TITLE_LINE, EDGE = 0.5, 0.17, 0.12
PLAIN_POWERS = (-3, 5)


def new_figure(width: float = 6.4, height: float = 4.2) -> Figure:
    """An empty figure of that size in inches."""
    return Figure(figsize=(width, height), dpi=DPI, layout="constrained")


def titled_figure(width: float, height: float, lines: Sequence[str], right: float = 2 * EDGE) -> Figure:
    """An empty figure under those `lines`, with set margins in inches: finding them takes longer than drawing."""
    room, rows = 0.95 * width * DPI, []
    for line in filter(None, lines):
        rows += textwrap.wrap(line, int(len(line) * room / max(text_width(line), 1)))
    above = TITLE_LINE * len(rows) + 2 * EDGE
    height += max(0, above - height / 4)
    figure = Figure(figsize=(width, height), dpi=DPI)
    figure.set_layout_engine("none")
    figure.suptitle(literal("\n".join(rows)), fontsize="medium", y=1 - EDGE / 2 / height)
    figure.subplots_adjust(BESIDE_AXES / width, BELOW_AXES / height, 1 - right / width, 1 - above / height)
    return figure


def decibel_axis(axes: Axes) -> None:
    """Give a plot of α in Np/m a scale in dB/cm on its right."""
    scales = (lambda alpha: np.asarray(alpha) / DB_PER_CM, lambda loss: np.asarray(loss) * DB_PER_CM)
    right = axes.secondary_yaxis("right", functions=scales)
    right.set_ylabel(DECIBEL_LABEL)


def literal(text: str) -> str:
    """A user's text for a title or label, with no part of it read as mathematics."""
    return text.replace("$", r"\$")


def rendered(figure: Figure) -> Image.Image:
    """The figure's pixels, drawn once; `savefig` draws a figure with a layout twice."""
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def save_figure(figure: Figure, path: Path) -> None:
    """Write `figure` in the format of the path's suffix."""
    if path.suffix.lower() in ("", ".png"):
        return save_png(rendered(figure), path)
    with whole_file(path) as draft:
        figure.savefig(draft, format=path.suffix.lstrip("."))
