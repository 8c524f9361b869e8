"""Line charts drawn with Pillow, for the plot that every simulation makes.

Loading Matplotlib and drawing with it would take as long as all the rest of a run's start-up. The lengths, in pixels,
are those of Matplotlib's defaults at the 130 dots an inch of `figures`, and the typeface is the one that it ships.
"""

import importlib.util
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from ..formats.atomic import whole_file

DPI = 130
DECIBEL_LABEL = "α (dB/cm; a tenth of it in dB/mm)"
TEXT, TITLE, TICK, GAP, LINE, DOT = 18, 22, 6, 6, 2.7, 5.5
FINER = 3
"""Pillow's lines have ragged edges, so they are drawn this many times larger, and reduced."""
MARGIN = 0.05
"""Of the data's range, on each side of it."""
GRID, BAND_OPACITY = "#e7e7e7", 64
PNG_LEVEL = 3
"""zlib's last quick level. On our plots it takes two thirds of the time of the default, 6, for a tenth more bytes."""


@dataclass(frozen=True)
class Panel:
    """`values` over the shared x. A `band` is (low, high); `legend` names the line and then the band.

    A `second` scale, on the right, is its label and its unit in that of the values.
    """

    label: str
    values: np.ndarray
    height: int
    colour: tuple[int, int, int]
    band: tuple[np.ndarray, np.ndarray] | None = None
    legend: tuple[str, ...] = ()
    second: tuple[str, float] | None = None


@dataclass(frozen=True)
class Scale:
    """The range of an axis."""

    low: float
    high: float

    @classmethod
    def around(cls, *arrays: np.ndarray) -> "Scale":
        values = np.concatenate(arrays)
        values = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
        low, high = float(values.min()), float(values.max())
        varies = high - low > np.finfo(np.float32).eps * max(abs(low), abs(high))
        room = MARGIN * (high - low if varies else abs(high) or 1)
        return cls(low - room, high + room)

    def share(self, values: np.ndarray) -> np.ndarray:
        return (values - self.low) / (self.high - self.low)

    def ticks(self, most: int, unit: float = 1.0) -> dict[str, float]:
        """At most `most` round numbers in that `unit`: the text of each, and its `share` of the axis."""
        low, high = self.low / unit, self.high / unit
        power = int(np.floor(np.log10((high - low) / most)))
        steps = ((factor * 10.0**exponent, exponent) for exponent in (power, power + 1) for factor in (1, 2, 5))
        step, power = next(one for one in steps if np.floor(high / one[0]) - np.ceil(low / one[0]) < most)
        values = (np.arange(np.ceil(low / step), np.floor(high / step) + 1) + 0.0) * step
        style = f".{max(-power, 0)}f" if -6 <= power <= 6 else ".9g"
        texts = (f"{value:{style}}".replace("-", "−") for value in values)
        return dict(zip(texts, self.share(values * unit).tolist(), strict=True))


@cache
def _font(size: int) -> ImageFont.FreeTypeFont:
    """A system's own Matplotlib leaves the file among the system's fonts, where Pillow looks next."""
    spec = importlib.util.find_spec("matplotlib")
    folder = Path(str(spec and spec.origin)).parent / "mpl-data" / "fonts" / "ttf"
    return ImageFont.truetype(str(folder / "DejaVuSans.ttf"), size, layout_engine=ImageFont.Layout.BASIC)


def text_width(*texts: str, size: int = TEXT) -> int:
    """That of the longest, in pixels."""
    return round(max((_font(size).getlength(text) for text in texts), default=0))


def _write(image: Image.Image, x: float, y: float, text: str, anchor: str, size: int = TEXT) -> None:
    ImageDraw.Draw(image).text((round(x), round(y)), text, "black", _font(size), anchor)


def _write_upwards(image: Image.Image, left: int, middle: int, text: str) -> None:
    label = Image.new("RGB", (text_width(text), TEXT + GAP), "white")
    _write(label, 0, 0, text, "la")
    image.paste(label.transpose(Image.Transpose.ROTATE_90), (left, middle - label.width // 2))


def _draw_data(area: Image.Image, x: np.ndarray, panel: Panel, scale: Scale, dots: bool) -> None:
    """`x` is in shares of the width. A value that is not finite leaves a gap."""

    def stretches(*arrays: np.ndarray) -> list[list[np.ndarray]]:
        points = [np.column_stack([x * area.width, (1 - scale.share(y)) * area.height]) * FINER for y in arrays]
        known = np.flatnonzero(np.isfinite(arrays).all(axis=0))
        parts = np.split(known, np.flatnonzero(np.diff(known) > 1) + 1)
        return [[one[part] for one in points] for part in parts if part.size]

    mask = Image.new("L", (area.width * FINER, area.height * FINER))
    pen = ImageDraw.Draw(mask)
    for low, high in stretches(*panel.band) if panel.band else []:
        pen.polygon(np.vstack([low, high[::-1]]).ravel().tolist(), BAND_OPACITY)
    radius = FINER * (DOT if dots else LINE / 2) - 0.5
    for (points,) in stretches(panel.values):
        pen.line(points.ravel().tolist(), 255, round(LINE * FINER))
        for point in points:
            pen.ellipse([*(point - radius), *(point + radius)], 255)
    area.paste(panel.colour, mask=mask.reduce(FINER))


def _draw_legend(area: Image.Image, x: np.ndarray, panel: Panel, scale: Scale) -> None:
    """In the corner that hides the fewest points."""
    key, row = 2 * TEXT, TEXT + GAP + 2
    width, height = key + 2 * GAP + text_width(*panel.legend), row * len(panel.legend)
    across, down = x * area.width, (1 - scale.share(np.array([panel.values, *(panel.band or ())]))) * area.height

    def hidden(corner: tuple[int, int]) -> int:
        return np.sum((abs(across - corner[0] - width / 2) < width / 2) & (abs(down - corner[1] - height / 2) < height))

    lefts, tops = (TEXT, area.width - width - TEXT), (2 * GAP, area.height - height - 2 * GAP)
    left, top = min(((left, top) for top in tops for left in lefts), key=hidden)
    for at, (text, half, opacity) in enumerate(zip(panel.legend, (1, GAP), (255, BAND_OPACITY), strict=False)):
        y = top + at * row + row // 2
        ImageDraw.Draw(area, "RGBA").rectangle([left, y - half, left + key, y + half], (*panel.colour, opacity))
        _write(area, left + key + 2 * GAP, y, text, "lm")


def line_chart(x: np.ndarray, label: str, panels: Sequence[Panel], title: str, width: int, dots: bool) -> Image.Image:
    """`panels` one above the other, over `x` with its `label`. With `dots`, each value is marked."""
    scales = [Scale.around(panel.values, *(panel.band or ())) for panel in panels]
    most = [min(panel.height // (TEXT + 2 * GAP), 9) for panel in panels]
    lefts = [scale.ticks(count) for scale, count in zip(scales, most, strict=True)]
    rights = [s.ticks(count, p.second[1]) if p.second else {} for p, s, count in zip(panels, scales, most, strict=True)]
    beside = TICK + TEXT + 4 * GAP
    left, right = (beside + text_width(*(text for ticks in side for text in ticks)) for side in (lefts, rights))
    right, top, between = width - right, TITLE + 2 * GAP, TICK + 2 * GAP
    height = top + sum(panel.height + between for panel in panels) + 2 * TEXT + 2 * GAP
    image = Image.new("RGB", (width, height), "white")
    pen, across = ImageDraw.Draw(image), Scale.around(x)
    columns = {text: left + round(share * (right - left)) for text, share in across.ticks(9).items()}

    title = " ".join(title.encode(errors="replace").decode().split())[: width // GAP]
    while text_width(title, size=TITLE) > right - left:
        title = title[:-2] + "…"
    _write(image, (left + right) / 2, top - GAP - 4, title, "ms", TITLE)
    for panel, scale, left_ticks, right_ticks in zip(panels, scales, lefts, rights, strict=True):
        bottom = top + panel.height
        for column in columns.values():
            pen.line([column, top, column, bottom], GRID)
            pen.line([column, bottom, column, bottom + TICK], "black")
        for ticks, edge, outwards in ((left_ticks, left, -1), (right_ticks, right, 1)):
            for text, share in ticks.items():
                y = bottom - round(share * panel.height)
                if edge == left:
                    pen.line([left, y, right, y], GRID)
                pen.line([edge, y, edge + outwards * TICK, y], "black")
                _write(image, edge + outwards * (TICK + GAP), y, text, "rm" if edge == left else "lm")
        area = image.crop((left, top, right, bottom))
        _draw_data(area, across.share(x), panel, scale, dots)
        _draw_legend(area, across.share(x), panel, scale)
        image.paste(area, (left, top))
        pen.rectangle([left, top, right, bottom], outline="black")
        _write_upwards(image, GAP // 2, (top + bottom) // 2, panel.label)
        if panel.second:
            _write_upwards(image, width - TEXT - 2 * GAP, (top + bottom) // 2, panel.second[0])
        top = bottom + between
    for text, column in columns.items():
        _write(image, column, bottom + TICK + GAP // 2, text, "ma")
    _write(image, (left + right) / 2, height - GAP, label, "md")
    return image


def save_png(image: Image.Image, path: Path) -> None:
    """Write `image`, whole or not at all."""
    with whole_file(path) as draft:
        image.save(draft, "png", dpi=(DPI, DPI), compress_level=PNG_LEVEL)
