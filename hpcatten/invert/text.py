"""An inversion as a table for the terminal."""

import numpy as np

from ..errors import with_flags
from ..forward.model import sizes_text, span_text
from ..units import MHZ, UM
from .flags import FLAGS
from .result import SHAPES, Fit, Inversion, is_length

LABELS = {
    "mean_by_volume": "mean diameter by volume",
    "offset_np_per_m": "offset (Np/m)",
    "slope_np_per_m_mhz": "slope (Np/m/MHz)",
    "rayleigh_diameter": "Rayleigh diameter",
    "scale": "scale, over the map's",
    "small": "small diameter",
    "large": "large diameter",
    "large_fraction": "large grains' volume",
    "outside_fraction": "volume past the range",
    "mean": "mean diameter by number",
    "astm_g": "ASTM E112 G",
    "small_astm_g": "G of the small grains",
    "large_astm_g": "G of the large grains",
    "d10": "d10 by volume",
    "d50": "d50 by volume",
    "d90": "d90 by volume",
}
NOISE = {"covariance": "its covariance", "stderr": "its standard errors", "residuals": "the residuals"}
LEAST_SHOWN = 0.05
"""The probability below which a shape's numbers are left to the JSON."""


def _rows(title: str, fit: Fit) -> list[str]:
    rows = ["", title]
    for name, value in fit.values.items():
        scale, unit, digits = (
            (1 / UM, "µm", 1) if is_length(name) else (100, "%", 1) if "fraction" in name else (1, "", 2)
        )
        shown, low, high = (f"{scale * number:.{digits}f}" for number in (value, *fit.intervals[name]))
        rows.append(f"  {LABELS.get(name, name.replace('_', ' ')):<23}{shown:>8} {unit:<3} {low:>8} to {high}")
    return rows


def table(inversion: Inversion) -> str:
    """The answer, what it rests on, and each shape that may be the true one, with 95 % intervals."""
    summary, model, chances = inversion.summary(), inversion.model, inversion.probabilities
    source = f"{'corrected' if model.accuracy else 'Born'} theory" if model.source == "theory" else model.source
    rows = [
        inversion.headline,
        "",
        "Shapes: " + ", ".join(f"{name.replace('-', ' ')} {100 * chance:.0f} %" for name, chance in chances.items()),
        f"Model:  {source}, {model.dimension}D, {sizes_text(inversion.valley.limits)}, {inversion.method} method; "
        f"its own error is {100 * summary['model']['error']:.2g} %",
        f"Data:   {inversion.curve.alpha.size} points, {span_text(*MHZ * np.array(summary['data']['band_mhz']))}; "
        f"noise {100 * summary['data']['noise']:.2g} %, from {NOISE[inversion.noise_source]}",
        "",
        f"{'value':>33}{'95 % interval':>22}",
    ]
    paper = inversion.method == "paper"
    fits = {
        SHAPES[name].capitalize(): fit for name, fit in inversion.shapes.items() if paper or chances[name] > LEAST_SHOWN
    }
    others = {"The families asked for": inversion.families, "Free distribution": inversion.distribution}
    fits |= {title: fit for title, fit in others.items() if fit}
    fits = {f"{title} (misfit {100 * fit.misfit:.2g} %)": fit for title, fit in fits.items()}
    backgrounds = {f"Background of curve {k}": fit for k, fit in enumerate(inversion.backgrounds, 1)}
    body = [
        row for item in {"Over all shapes": inversion.grain_size, **backgrounds, **fits}.items() for row in _rows(*item)
    ]
    notes = [f"Note: {with_flags(note, FLAGS)}." for note in inversion.notes.values()]
    return "\n".join([*rows, *body[1:], *([""] if notes else []), *notes])
