"""Matplotlib figures that need no screen and leave pyplot's global state alone."""

from pathlib import Path

from matplotlib.figure import Figure

from ..formats.atomic import whole_file


def new_figure(width: float = 6.4, height: float = 4.2) -> Figure:
    """An empty figure of that size in inches."""
    return Figure(figsize=(width, height), dpi=130, layout="constrained")


def literal(text: str) -> str:
    """A user's text for a title or label, with no part of it read as mathematics."""
    return text.replace("$", r"\$")


def save_figure(figure: Figure, path: Path) -> None:
    """Write `figure` in the format of the path's suffix."""
    with whole_file(path) as draft:
        figure.savefig(draft, format=path.suffix.lstrip(".") or "png")
