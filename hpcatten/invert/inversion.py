"""The inversion: from curves and their models to sizes, intervals and a verdict."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..curve import Curve
from ..errors import InputError, parameter, warn
from ..forward.model import Method, Model
from ..forward.table import TAIL, Forward
from . import priors, shapes
from .distribution import free_distribution
from .fits import Rival, pooled
from .like_map import in_terms_of_map
from .likelihood import BACKGROUNDS, Background, Likelihood
from .paper import paper_fit
from .provenance import background_of, in_kind, provenance_notes
from .result import SHAPES, Inversion
from .sampler import normalised
from .screening import screen
from .verdict import with_verdict

MOST_FAMILIES, MOST_CURVES = 6, 8


def check_options(method: str, families: int | None, model_error: float, background: str | None = None) -> None:
    """Refuse options that `invert` does not have."""
    if method not in ("default", "paper"):
        raise InputError(f'the method must be "default" or "paper", not "{method}"')
    if families is not None and not 1 <= families <= MOST_FAMILIES:
        raise InputError(f"the number of families must be from 1 to {MOST_FAMILIES}, not {families}")
    if not 0 <= model_error <= 100:
        raise InputError(f"the factor on the model's error must be from 0 to 100, not {model_error}")
    if background not in (None, "auto", *BACKGROUNDS):
        raise InputError(f'the background must be "auto", "none", "offset" or "linear", not "{background}"')


def _likelihood(
    curves: Sequence[Curve], models: Sequence[Model], backgrounds: Sequence[Background], relative_to: float | None
) -> Likelihood:
    limits = max(model.limits[0] for model in models), min(model.limits[1] for model in models)
    if limits[1] < 1.01 * limits[0] or len({model.dimension for model in models}) > 1:
        raise InputError("the models must have one dimension, and share a range of sizes")
    if relative_to is not None and not 0 <= relative_to < limits[1] * np.exp(TAIL):
        raise InputError("it must be a diameter, no larger than the model reaches", place=parameter("relative_to"))
    curves = [screen(one, model.band, signed=bool(relative_to)) for one, model in zip(curves, models, strict=True)]
    forward = Forward.of(models, [curve.frequency for curve in curves], limits)
    return Likelihood(curves, models, backgrounds, limits, forward, np.log(relative_to) if relative_to else None)


def invert(
    curve: Curve | Sequence[Curve],
    model: Model | Sequence[Model],
    method: Method = "default",
    *,
    families: int | None = None,
    distribution: bool = True,
    model_error: float = 1.0,
    background: str | None = None,
    relative_to: float | None = None,
) -> Inversion:
    """Read grain sizes from α = forward(sizes) + background + model error + noise.

    Caveats are issued as warnings, and kept in the result's `notes`.

    Parameters
    ----------
    curve : Curve or sequence of Curve
        α in Np/m; or up to 8 curves of one sample. A simulated one gains or loses its impedance offset, to match.
    model : Model or sequence of Model
        One for all curves, or one for each. Give the same object to curves of one wave: they share its error.
    method : {"default", "paper"}
        The paper's takes the fits of one size and of two by plain least squares. All else is found the default way.
    families : int, optional
        Also fit this many families.
    distribution : bool
        Also fit a free distribution.
    model_error : float
        A factor on the model's error; 0 takes the model as exact.
    background : {"auto", "none", "offset", "linear"}, optional
        Each curve's loss that is not from grains: nothing, a, or a + b·f. "auto" is linear where theory is fitted to a
        curve that this package did not compute. So is the default, but for Born's theory of a curve with no record.
    relative_to : float, optional
        The diameter in m of the grains of a reference sample, whose α has been taken from the curves.

    Returns
    -------
    Inversion
        The verdict, the grain size and each shape's fit, with their 95 % intervals, in m.
    """
    check_options(method, families, model_error, background)
    given = [curve] if isinstance(curve, Curve) else list(curve)
    models = [model] * len(given) if isinstance(model, Model) else list(model)
    if not 1 <= len(given) == len(models) <= MOST_CURVES:
        raise InputError(f"give 1 to {MOST_CURVES} curves, with one model for all or one for each")
    if method == "paper":
        if len(given) > 1 or relative_to or background in ("offset", "linear"):
            raise InputError("the paper's method takes one curve, with no background and no reference sample")
        models, background = [models[0] if models[0].source == "theory" else models[0].for_paper()], "none"
    pairs = list(zip(given, models, strict=True))
    notes = {code: text for pair in pairs for code, text in provenance_notes(*pair, relative_to).items()}
    curves = [in_kind(one, own.offset)[0] for one, own in pairs]
    likelihood = _likelihood(curves, models, [background_of(*pair, background) for pair in pairs], relative_to)
    if families is not None and (points := likelihood.alpha.size) < 2 * families + 1:
        raise InputError(f"too few points: {families} families need {2 * families + 1}, and it has {points}")
    likelihood = replace(likelihood, allowance=model_error).settled()

    space = likelihood.limits, models[0].dimension
    narrow = Rival(replace(likelihood, error=likelihood.one_family[0]), shapes.narrow(*space))
    broad = Rival(replace(likelihood, error=likelihood.one_family[1]), shapes.broad(*space))
    two = Rival(likelihood, shapes.two_families(*space))
    rivals = narrow, broad, two
    probabilities = normalised(np.array([rival.log_evidence for rival in rivals]))
    rejected = min(rival.least for rival in rivals) + priors.REJECTED
    if models[0].like and narrow.least <= rejected:  # The map gives the shape.
        probabilities = np.array([1.0, 0, 0])
    single, lognormal = (rival.plain() if rival.least > rejected else rival for rival in (narrow, broad))
    fits, start, first = [single.fit(), lognormal.fit(), two.fit(two.middle_of_valley())], None, likelihood.curves[0]
    if method == "paper":
        one_size, two_sizes, start = paper_fit(first, models[0].for_paper())
        fits = [single.fit(other=one_size), fits[1], two.fit(other=two_sizes)]
    grain_size, backgrounds = pooled(rivals, probabilities, fits[probabilities.argmax()])

    usable = fits[1].values["outside_fraction"] <= priors.MOST_OUTSIDE
    better = two.least < min(narrow.least - priors.OVER_NARROW, broad.least - priors.OVER_BROAD if usable else np.inf)
    frequency, alpha = np.hstack([(one.frequency, one.alpha) for one in likelihood.curves])
    result = Inversion(
        method=method,
        model=models[0],
        curve=first if len(given) == 1 else Curve(frequency, alpha),
        preferred="bimodal" if better or probabilities[2] >= priors.CLAIM else "monomodal",
        delta_chi2=max(0.0, narrow.least - two.least),
        monomodal=fits[0],
        bimodal=fits[2],
        lognormal=fits[1],
        noise=np.sqrt(np.diag(likelihood.noise)),
        model_error=np.sqrt(np.diag(likelihood.error)),
        noise_source="residuals" if first.stderr is None else "stderr" if first.covariance is None else "covariance",
        valley=likelihood,
        notes=notes,
        distribution=free_distribution(likelihood) if distribution else None,
        families=None if families is None else Rival(likelihood, shapes.families(*space, families)).fit(),
        start=start,
        grain_size=grain_size,
        backgrounds=backgrounds,
        probabilities=dict(zip(SHAPES, probabilities.tolist(), strict=True)),
    )
    result = with_verdict(result, rivals)
    result = in_terms_of_map(result, models[0].like) if models[0].like else result
    for note in result.notes.values():
        warn(note)
    return result
