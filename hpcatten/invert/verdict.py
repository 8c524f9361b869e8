"""Which shape the curves show, if any, and the caveats that the answer needs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..errors import warn
from ..forward.model import sizes_text
from ..units import DB_PER_CM, DB_PER_MM, UM
from . import priors
from .fits import Rival
from .likelihood import PILOT_ERROR, Likelihood
from .result import Inversion

BLURRED = "this band cannot tell the sizes apart: "
UNITS = {"dB/m": DB_PER_CM / 100, "dB/cm": DB_PER_CM, "dB/mm": DB_PER_MM, "Np/cm": 100.0, "Np/mm": 1000.0}
UNITS["Np/m of intensity, which is twice that of amplitude"] = 0.5


def _free_fit(likelihood: Likelihood) -> np.ndarray:
    """The scattering of the best of all distributions of sizes."""
    return likelihood.forward(*likelihood.pilot(np.inf))


def _misfit_in(likelihood: Likelihood, unit: float) -> float:
    """The ε that plain least squares reaches, with α read in another `unit`."""
    scaled = replace(likelihood, curves=[replace(one, alpha=unit * one.alpha) for one in likelihood.curves])
    plain = scaled.plain(PILOT_ERROR * np.abs(scaled.alpha).mean())
    return plain.misfit(plain.fitted(_free_fit(plain)))


def _poor_fit(result: Inversion, rivals: Sequence[Rival]) -> dict[str, str]:
    """A note if another distribution fits far better than the shapes, or if nothing fits within the errors."""
    likelihood, free = result.valley, _free_fit(result.valley)
    # Smooth noise that a curve does not state may be misfit, so only the rough part of that is an excuse.
    stated = np.concatenate([0 * one.alpha if one.stderr is None else one.stderr for one in likelihood.curves])
    rough = np.linalg.norm(np.diff(likelihood.alpha - likelihood.fitted(free), 2)) / np.sqrt(6)
    known = np.hypot(np.linalg.norm(stated), np.linalg.norm(result.model_error) / likelihood.strain)
    allowed = np.hypot(
        priors.MOST_MISFIT, 2 * np.array([known, np.hypot(known, rough)]) / np.linalg.norm(likelihood.alpha)
    )
    tolerance = max(allowed[0], min(allowed[1], priors.HOPELESS_MISFIT))
    fits = [fit for fit in result.shapes.values() if fit.values.get("outside_fraction", 0) < priors.HOPELESS_OUTSIDE]
    misfit, least = min(fit.misfit for fit in fits), min(rival.chi2 for rival in rivals)
    if likelihood.chi2(free) < least - priors.REJECTED and likelihood.misfit(likelihood.fitted(free)) < tolerance:
        return {"more_families": "neither one family nor two fit, but a wider distribution does: read that"}
    if misfit < tolerance or (misfit := min(misfit, rivals[-1].plain().fit().misfit)) < tolerance:
        return {}
    other, unit = min((_misfit_in(likelihood, factor), unit) for unit, factor in UNITS.items())
    return {
        "no_fit": f"no model fits: the best misses the curve by {misfit:.1%}, more than its errors allow, so do not "
        "use these sizes. Check the metal, the dimension, the units of α and frequency, and whether the grains lie "
        f"within {sizes_text(likelihood.limits)}"
        + (f". It would fit if α were in {unit}" if other < tolerance / 2 else "")
    }


def _is_rayleigh(result: Inversion) -> bool:
    """Whether grains of the Rayleigh diameter scatter as f^(D + 1) up to the top of every band."""
    forward, size = result.valley.forward, np.log([result.grain_size.values["rayleigh_diameter"]])
    power = forward.derivatives(size)[0] / np.maximum(forward.single(size), 1e-300)
    return bool(power.min() > result.model.dimension - priors.RAYLEIGH_DEFICIT)


def _shape(result: Inversion, broad: Rival, two: Rival) -> tuple[str, dict[str, str]]:
    """The verdict on curves that fit, and why it is no sharper."""
    if result.model.like and result.probabilities["narrow"] == 1:
        return "narrow", {}
    chance, (low, high) = result.probabilities["two-families"], result.grain_size.intervals["mean_by_volume"]
    pairs, shares = two.shape.mix(two.draws)
    apart = np.exp(np.ptp(pairs, axis=1)) > priors.DISTINCT_RATIO
    if chance >= (priors.CLAIM if apart.mean() > 0.5 else priors.CLOSE_CLAIM):
        small, large, share = (result.bimodal.intervals[name] for name in ("small", "large", "large_fraction"))
        wide = np.ptp(share) > priors.WIDE_FRACTION or max(small[1] / small[0], large[1] / large[0]) > priors.WIDE_RATIO
        sizes = f"small grains of {sizes_text(small)} and large ones of {sizes_text(large)}"
        note = f"{BLURRED}{sizes}, with {share[0]:.0%} to {share[1]:.0%} of the volume, all fit. Quote the intervals"
        return "two-families", {"unresolved": note} if wide else {}
    if _is_rayleigh(result):
        return "unresolved", {
            "unresolved": BLURRED + "any distribution with the same Rayleigh diameter fits",
            "rayleigh": "the band lies wholly in the Rayleigh regime, where α measures one moment of the sizes alone. "
            "The mean by volume can only be smaller than that diameter, and its interval is the prior's",
        }
    if high > priors.WIDE_RATIO * low:
        return "unresolved", {"unresolved": f"{BLURRED}a mean of anything from {sizes_text((low, high))} may fit"}
    distinct = apart & (shares.min(axis=1) > priors.DISTINCT_SHARE)
    untried = result.valley.limits[1] < priors.DISTINCT_RATIO * result.valley.limits[0]
    if untried or result.leading == "two-families" or chance * distinct.mean() > priors.RULED_OUT:
        return "unresolved", {"unresolved": BLURRED + "one family fits, and so do two. `hpcatten plan` finds a band"}
    if result.probabilities["broad"] > priors.CLAIM * (1 - chance):
        close = "the curve shows a range of sizes, which two close families would give too"
        return "broad", {"broad": close} if chance > priors.RULED_OUT else {}
    usual = np.mean(broad.shape.numbers(broad.draws)["spread"] > priors.USUAL_SPREAD)
    if result.probabilities["broad"] * usual > priors.RULED_OUT:
        return "unresolved", {"unresolved": BLURRED + "a narrow family fits, and so does a broad one"}
    close = BLURRED + "one size fits, and so do sizes that differ less than twofold"
    return "narrow", {"unresolved": close} if result.probabilities["narrow"] < 0.5 else {}


def _doubts(result: Inversion) -> dict[str, str]:
    """Reasons to think that the model is not that of these curves, although it fits."""
    likelihood, fit, notes = result.valley, result.shapes[result.leading], {}
    low, high = likelihood.limits
    words = {"diameter": "diameter", "small": "small diameter", "large": "large diameter"}
    touching = [
        f"the interval of the {words[name]} ({fit.values[name] / UM:.4g} µm)"
        for name, ends in fit.intervals.items()
        if name in words and (ends[0] <= low or ends[1] >= high)
    ] + ["the lognormal"] * (fit.values.get("outside_fraction", 0) > priors.MOST_OUTSIDE)
    if touching:
        notes["edge"] = f"the model's range, {sizes_text(likelihood.limits)}, ends within {' and '.join(touching)}"
    if "small" in fit.values:
        small, large = np.linalg.norm(
            likelihood.forward.single(np.log([fit.values["small"], fit.values["large"]])), axis=1
        )
        if small < priors.FAINT * large:
            notes["faint"] = (
                f"{1 - fit.values['large_fraction']:.0%} of the volume is put in grains that hardly scatter in this "
                "band. A metal that scatters less than the model's, or a wrong unit of α, gives the same: check both"
            )
    if likelihood.strain > priors.STRAINED:
        notes["strained"] = (
            f"the fit is {likelihood.strain:.1f} times further from the curve than the model's error should put it. "
            "The intervals were widened, but a model of another metal, scheme or kind may be further off still"
        )
    largest = fit.values.get("large", result.grain_size.values["mean_by_volume"])
    for k, (curve, model) in enumerate(zip(likelihood.curves, likelihood.models, strict=True)):
        if model.accuracy and curve.made.get("model") != "corrected":
            foreign = "this crystal or dimension lies outside the atlas, so the theory's error is a guess"
            caveats = [foreign * bool(model.accuracy.foreign), model.accuracy.caveat(curve.frequency, largest)]
            notes |= {"atlas": "; and ".join(filter(None, caveats))} if any(caveats) else {}
        loss = result.backgrounds[k] if result.backgrounds and likelihood.reference is None else None
        errors = np.hypot(result.noise, result.model_error)[likelihood.owner == k]
        if loss and (loss.intervals["offset_np_per_m"][1] < -priors.GAIN or (loss.alpha < -2 * errors).all()):
            notes["background"] = "the background is negative, and no loss is: check the metal and the corrections"
        stated = np.inf if curve.stderr is None or curve.covariance is not None else np.linalg.norm(curve.stderr)
        if (growth := np.linalg.norm(result.noise[likelihood.owner == k]) / stated) > 1.5:
            warn(f"the curve scatters {growth:.1f} times more than its standard errors say; they were raised")
    return notes


def with_verdict(result: Inversion, rivals: Sequence[Rival]) -> Inversion:
    """`result` with its verdict and caveats."""
    notes = _poor_fit(result, rivals)
    if "no_fit" in notes:
        return replace(result, verdict="no-fit", notes=notes | dict(result.notes))
    verdict, notes = ("unresolved", notes) if notes else _shape(result, *rivals[1:])
    result = replace(result, verdict=verdict)
    return replace(result, notes=notes | _doubts(result) | dict(result.notes))
