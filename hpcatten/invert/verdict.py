"""The caveats that an answer needs, in plain words."""

from dataclasses import replace

import numpy as np

from ..units import UM
from .budget import Budget
from .fits import relative_misfit
from .forward import Misfit
from .landscape import along_fraction
from .model import sizes_text
from .result import Fit, Inversion

SECOND_FAMILY = 5.0
"""The fall in χ² that a second family must bring. Noise on one family brings that much about once in twenty."""
MOST_MISFIT = 0.05
MOST_GROWTH = 10.0
WIDE_FRACTION = 0.4
WIDE_RATIO = 2.0

NEPER_DB = 20 / np.log(10)
UNITS = {
    "dB/m": 1 / NEPER_DB,
    "dB/cm": 100 / NEPER_DB,
    "dB/mm": 1000 / NEPER_DB,
    "Np/cm": 100.0,
    "Np/mm": 1000.0,
    "Np/m of intensity, which is twice that of amplitude": 0.5,
}


def misses(budget: Budget, alpha: np.ndarray) -> bool:
    """Whether a fitted curve lies further from the data than noise and any sound model could explain."""
    data = budget.curve.alpha
    return bool(np.sum((data - alpha) ** 2) - 4 * np.trace(budget.noise) > MOST_MISFIT**2 * np.sum(data**2))


def _likely_unit(budget: Budget, misfit: float) -> str | None:
    """A unit of α in which the curve would fit far better."""
    axis = np.linspace(0, 1, 64)
    pairs = axis[np.transpose(np.triu_indices(axis.size))]
    found = {}
    for unit, factor in UNITS.items():
        alpha = factor * budget.curve.alpha
        plain = Misfit(budget.forward, alpha, 0.0)
        found[unit] = np.sqrt(along_fraction(plain, pairs)[2].min()) / np.linalg.norm(alpha)
    unit = min(found, key=found.__getitem__)
    noise = relative_misfit(budget.curve.alpha, budget.curve.alpha + np.sqrt(np.diag(budget.noise)))
    return unit if found[unit] < min(misfit / 2, 0.02 + 1.5 * noise) else None


def _no_fit(result: Inversion, budget: Budget) -> str:
    unit = _likely_unit(budget, result.bimodal.misfit)
    return (
        f"no model fits: the best mix misses the curve by {result.bimodal.misfit:.1%}, more than its errors allow, so "
        "do not use these sizes. Check the metal, the dimension, the units of α and frequency, and whether the "
        f"grains lie within {sizes_text(result.model.limits)}"
    ) + (f". It would fit if α were in {unit}" if unit else "")


def _span(fit: Fit, name: str) -> str:
    return sizes_text(fit.intervals[name])


def _hides_a_mix(result: Inversion, null: Misfit, least: float) -> bool:
    """Whether an even mix of sizes that differ twofold fits as well as one family."""
    apart = np.log(2) / np.log(result.model.limits[1] / result.model.limits[0])
    if apart > 1:
        return False
    small = np.linspace(0, 1 - apart, 2000)
    return bool(null(np.column_stack([small, small + apart]), np.full((small.size, 2), 0.5)).min() < least + 4)


def _unresolved(result: Inversion, null: Misfit, least: float) -> str | None:
    start = "this band cannot tell the sizes apart: "
    if result.preferred == "monomodal":
        low, high = result.monomodal.intervals["diameter"]
        if high > WIDE_RATIO * low:
            return start + f"one family of anything from {_span(result.monomodal, 'diameter')} may fit"
        if _hides_a_mix(result, null, least):
            return start + "one family fits, but so does an even mix of sizes that differ twofold"
        return None
    fit = result.bimodal
    small, large, fraction = (fit.intervals[name] for name in ("small", "large", "large_fraction"))
    ratio = max(small[1] / small[0], large[1] / large[0])
    if fraction[1] - fraction[0] > WIDE_FRACTION or ratio > WIDE_RATIO or small[1] > large[0]:
        return start + (
            f"small grains of {_span(fit, 'small')} and large ones of {_span(fit, 'large')}, with "
            f"{fraction[0]:.0%} to {fraction[1]:.0%} of the volume, all fit. Quote the intervals"
        )
    return None


def _edge(result: Inversion) -> str | None:
    limits = result.model.limits
    fit = result.monomodal if result.preferred == "monomodal" else result.bimodal
    words = {"diameter": "the diameter", "small": "the small diameter", "large": "the large diameter"}
    touching = [
        f"{words[name]} ({fit.values[name] / UM:.4g} µm)"
        for name in fit.values
        if name in words and (fit.intervals[name][0] < limits[0] * 1.002 or fit.intervals[name][1] > limits[1] / 1.002)
    ]
    if not touching:
        return None
    return (
        f"{' and '.join(touching)} may lie on the edge of the model's range, {sizes_text(limits)}, or past it: "
        "the intervals stop there"
    )


def with_notes(result: Inversion, budget: Budget, null: Misfit, chi2: dict[str, float]) -> Inversion:
    """`result` with its caveats. `null` is the misfit under one family's errors; `chi2` holds each form's least."""
    notes: dict[str, str | None] = {}
    wider = [fit for fit in (result.distribution, result.families) if fit is not None]
    if misses(budget, result.bimodal.alpha) or budget.growth > MOST_GROWTH:
        if any(fit.misfit < result.bimodal.misfit / 3 and not misses(budget, fit.alpha) for fit in wider):
            notes["more_families"] = "neither one family nor two fit, but a wider distribution does: read that"
        else:
            return replace(result, notes={"no_fit": _no_fit(result, budget)})
    notes |= {"unresolved": _unresolved(result, null, chi2["monomodal"]), "edge": _edge(result)}
    if result.preferred == "bimodal" and result.lognormal and chi2["lognormal"] < chi2["bimodal"] + 4:
        values = result.lognormal.values
        notes["broad"] = (
            f"one broad family (lognormal, mean {values['mean'] / UM:.4g} µm, spread {values['spread']:.2f}) fits as "
            "well as two narrow ones: the curve shows a range of sizes, not that they form two peaks"
        )
    return replace(result, notes={code: text for code, text in notes.items() if text})
