"""Try each set of probes on the curves that the expected grains would give, with the inversion itself."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from ..curve import Curve
from ..errors import HpcattenWarning, InputError, parameter, warn
from ..forward.model import checked_mix, span_text
from ..invert import Families, Inversion, corrected_model, invert
from ..invert.likelihood import Background
from ..invert.priors import LEAST_RATIO, MOST_SPREAD
from ..invert.shapes import lognormal_mix, lognormal_width
from ..material import Crystal, self_consistent
from ..progress import Progress, silent
from ..theory.accuracy import foreign_to_atlas
from ..units import MHZ, MM
from .bounds import share_bounds
from .probes import BANDWIDTH, POINTS, Probe, Rig, probe_for

TOPS = (1, 1 / 2, 1 / 4, 1 / 8)
"""The highest frequencies that are tried, over the highest that the theory is tested for and the rig offers."""
ROOM = 15
"""A fit may give sizes up to this factor beyond those expected."""
SURE, GOOD_SIZE, GOOD_SHARE = 5.0, 0.1, 0.15
"""An option is promising if the ln of the odds of two families is so high, and the half-widths of the mean size (over
itself) and of the large grains' share are below these."""
TRIALS, FOUND = 20, 0.8
"""A promising option suffices for a mix if it finds two families in over such a share of so many trials."""


@dataclass(frozen=True, eq=False)
class Option:
    """A set of `probes`, and the `expected` inversion of their curves before noise. `mixed` is for several families.

    `bounds` holds the least half-widths of the large grains' share, if they were asked for: from the ``attenuation``
    alone, with the ``early_noise`` that is scattered once, and with ``all_noise`` as if it were.
    """

    probes: tuple[Probe, ...]
    expected: Inversion
    mixed: bool
    bounds: dict[str, float] | None = None

    @property
    def size_width(self) -> float:
        """Half the 95 % interval of the mean size by volume, over that size."""
        size = self.expected.grain_size
        return float(np.ptp(size.intervals["mean_by_volume"]) / 2 / size.values["mean_by_volume"])

    @property
    def share_width(self) -> float:
        """Half the 95 % interval of the large grains' share."""
        return float(np.ptp(self.expected.bimodal.intervals["large_fraction"]) / 2)

    @property
    def log_odds(self) -> float:
        """Of two families against one, on average. Errors that one broad family would not have add to them."""
        likelihood, chance = (
            self.expected.valley,
            np.clip(self.expected.probabilities["two-families"], 1e-12, 1 - 1e-12),
        )
        shared = likelihood.background_covariance + likelihood.noise
        gap = np.linalg.solve(shared + likelihood.one_family[1], likelihood.error - likelihood.one_family[1])
        return float(np.log(chance / (1 - chance)) + np.trace(gap) / 2)

    @property
    def shortfall(self) -> float:
        """The product of the factors by which its figures miss their goals; or, below 1, the nearest to missing."""
        mix = [self.share_width / GOOD_SHARE, SURE / np.logaddexp(0, self.log_odds)] if self.mixed else []
        figures = np.array([self.size_width / GOOD_SIZE, *mix])
        return float(np.prod(figures[figures > 1]) if figures.max() > 1 else figures.max())

    def summary(self) -> dict[str, Any]:
        """In JSON's types, with keys that name their units."""
        probes = [
            {"wave": one.wave, "band_mhz": (one.frequency[[0, -1]] / MHZ).tolist(), "thickness_mm": one.thickness / MM}
            for one in self.probes
        ]
        share = {"share_half_width": self.share_width} if self.mixed else {}
        bounds = {"share_bounds": self.bounds} if self.bounds else {}
        return {"probes": probes, "size_half_width": self.size_width, **share, **bounds}


@dataclass(frozen=True, eq=False)
class Plan:
    """What to measure.

    Attributes
    ----------
    options : tuple of Option
        The best for each choice of waves and number of probes, the simplest first.
    advised : Option
        The simplest that suffices, or else the best.
    verdicts : dict of str to int
        Those that the advised option gave in 20 trials, with noise and the model's error drawn afresh.
    suffices : bool
        Whether it gives the mean size within 10 %; and for a mix, the share within 15 points and two families in
        over 16 trials.
    """

    options: tuple[Option, ...]
    advised: Option
    verdicts: dict[str, int]
    suffices: bool

    def summary(self) -> dict[str, Any]:
        """What ``hpcatten plan --json`` prints."""
        options = [option.summary() for option in self.options]
        return {
            "advised": self.advised.summary(),
            "suffices": self.suffices,
            "verdicts": self.verdicts,
            "options": options,
        }


def _with_spread(families: Families, spread: float, dimension: int) -> tuple[np.ndarray, np.ndarray]:
    """(families, nodes) diameters and shares, with each family a lognormal about its mean by number."""
    if not 0 <= spread <= MOST_SPREAD:
        raise InputError(f"it must be from 0 to {MOST_SPREAD:g}, not {spread:g}", place=parameter("spread"))
    diameters, fractions = checked_mix(families)
    width = lognormal_width(np.full(len(diameters), spread))
    sizes, weights = lognormal_mix(np.log(diameters) + (dimension - 0.5) * width**2, width)
    return np.exp(sizes), fractions[:, None] * weights


def _ladders(waves: str, count: int, highest: dict[str, float], rig: Rig) -> Iterator[list[tuple[str, np.ndarray]]]:
    """For each top that fits the rig: `count` adjoining bands for each of the `waves`."""
    for top in TOPS:
        ends = [(wave, top * highest[wave] / BANDWIDTH**rung) for wave in waves for rung in reversed(range(count))]
        if min(end for _, end in ends) > 2 * rig.band[0]:
            yield [(wave, np.linspace(max(end / BANDWIDTH, rig.band[0]), end, POINTS)) for wave, end in ends]


def _verdicts(option: Option, fit: Callable[[Sequence[Probe], Sequence[np.ndarray]], Inversion]) -> dict[str, int]:
    likelihood, random, found = option.expected.valley, np.random.default_rng(0), Counter[str]()
    for _ in range(TRIALS):
        alpha = random.multivariate_normal(likelihood.alpha, likelihood.noise + likelihood.error, method="cholesky")
        found[fit(option.probes, [alpha[likelihood.owner == k] for k in range(len(option.probes))]).verdict] += 1
    return dict(found.most_common())


def plan(
    crystal: Crystal,
    families: Families,
    rig: Rig | None = None,
    *,
    spread: float = 0.0,
    dimension: int = 3,
    background: Background = "linear",
    model_error: float = 1.0,
    progress: Progress = silent,
    backscatter_spots: int | None = None,
) -> Plan:
    """Find the fewest probes that would resolve the expected grains, by the corrected theory.

    Parameters
    ----------
    crystal : Crystal
    families : Families
        One or two: each one's mean diameter by number in m, and its share of the volume.
    rig : Rig, optional
        By default 2 % noise, 60 dB, 0.5 to 50 MHz, and both waves.
    spread : float
        Of each family's diameters: their standard deviation over their mean.
    dimension : {2, 3}
    background, model_error
        As for `invert`. A calibrated study comes near "none" and 0.
    progress : callable, optional
        Takes the share of the work that is done.
    backscatter_spots : int, optional
        Also bound what the grain noise at so many spots would add, for two families. See `Option`.

    Returns
    -------
    Plan
    """
    rig = rig or Rig()
    if not (0 < rig.noise <= 1 and 0 < 2 * rig.band[0] < rig.band[1] and rig.waves in ("L", "T", "LT")):
        raise InputError(
            "a rig needs a noise of over 0 and up to 100 %, a band of over an octave, and L, T or LT waves"
        )
    if len(families) not in (1, 2):
        raise InputError(f"give one size or two, not {len(families)}", place=parameter("families"))
    if len(families) == 2 and abs(np.log(families[0][0] / families[1][0])) < np.log(LEAST_RATIO):
        raise InputError(f"two families must differ {LEAST_RATIO}-fold or more", place=parameter("families"))
    if backscatter_spots is not None and (len(families) != 2 or backscatter_spots < 1):
        raise InputError("it needs two sizes, and one spot or more", place=parameter("backscatter_spots"))
    if caveat := foreign_to_atlas(crystal, dimension):
        warn(caveat)
    diameters, shares = _with_spread(families, spread, dimension)
    usual = np.average(diameters, axis=1, weights=shares + 1e-300)
    largest, limits = usual.max(), (usual.min() / ROOM, usual.max() * ROOM)
    band = np.geomspace(*rig.band, 2 * POINTS)
    models = {wave: corrected_model(crystal, band, dimension, limits, wave) for wave in rig.waves}
    highest = {wave: min(one.accuracy.reach / largest, rig.band[1]) for wave, one in models.items() if one.accuracy}
    mix = list(zip(np.clip(diameters, *limits).ravel(), shares.ravel(), strict=True))

    def probe(wave: str, frequency: np.ndarray) -> Probe:
        speed = self_consistent(crystal).speed(wave)
        return probe_for(wave, frequency, models[wave].predict(mix, frequency), speed, largest, rig)

    def fit(probes: Sequence[Probe], alphas: Sequence[np.ndarray]) -> Inversion:
        pairs = zip(probes, alphas, strict=True)
        curves = [Curve(one.frequency, alpha, one.stderr, np.diag(one.stderr**2)) for one, alpha in pairs]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", HpcattenWarning)
            chosen = [models[one.wave] for one in probes]
            return invert(curves, chosen, distribution=False, model_error=model_error, background=background)

    kinds = sorted(product(dict.fromkeys([*rig.waves, rig.waves]), (1, 2)), key=lambda kind: len(kind[0]) * kind[1])
    options = []
    for done, (waves, count) in enumerate(kinds):
        ladders = [tuple(probe(*one) for one in ladder) for ladder in _ladders(waves, count, highest, rig)]
        ladders = [probes for probes in ladders if min(one.alpha.size for one in probes) > POINTS / 2]
        tried = [Option(probes, fit(probes, [one.alpha for one in probes]), len(families) > 1) for probes in ladders]
        # Of those that promise to resolve a mix, the highest band is the safest.
        options += sorted(tried, key=lambda option: max(option.shortfall, option.mixed))[:1]
        progress(done / len(kinds))
    if not options:
        raise InputError(
            f"grains so large need frequencies below {span_text(*rig.band)}, or more range", place=parameter("families")
        )
    if backscatter_spots:
        rising = np.argsort(usual)
        grains = np.log(diameters[rising]), shares[rising]
        bounds = (share_bounds(crystal, grains, one.probes, one.expected.valley, backscatter_spots) for one in options)
        options = [replace(option, bounds=own) for option, own in zip(options, bounds, strict=True)]
    best = min(options, key=lambda option: option.shortfall)
    for option in (option for option in options if option.shortfall <= 1):
        verdicts = _verdicts(option, fit)
        if not option.mixed or verdicts.get("two-families", 0) > FOUND * TRIALS:
            return Plan(tuple(options), option, verdicts, True)
    return Plan(tuple(options), best, _verdicts(best, fit), False)
