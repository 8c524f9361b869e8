"""The results of Renaud, Tie, Mouronval and Schmitt, "Multi-parameter optimization of attenuation data for
characterizing grain size distributions and application to bimodal microstructures", to show beside a study's own.
"""

from typing import NamedTuple

import numpy as np

from ..material import crystal_named
from ..units import UM
from .study import Member

CITATION = (
    "Renaud, Tie, Mouronval and Schmitt, “Multi-parameter optimization of attenuation data for characterizing "
    "grain size distributions and application to bimodal microstructures”"
)
BAND_MHZ = (4, 16)
ADDITIVITY_PERCENT = {"correlation": 5, "alpha": 6}
"""How closely the paper found W and α of a mix to follow the volume-weighted sums."""


class Fits(NamedTuple):
    """A monomodal and a bimodal fit of one curve.

    Attributes
    ----------
    mono_um : float
        The monomodal fit's diameter.
    large_percent, small_um, large_um : float
        The bimodal fit: the large grains' share of the volume, and the two diameters.
    mono_misfit_percent, bi_misfit_percent : float
        100 ‖data − fit‖ / ‖data‖ of each.
    """

    mono_um: float
    mono_misfit_percent: float
    large_percent: float
    small_um: float
    large_um: float
    bi_misfit_percent: float


# By kind of data, then by the true (small µm, large µm, large percent).
PUBLISHED: dict[str, dict[tuple[float, float, float], Fits]] = {
    "theory2d": {
        (160, 240, 25): Fits(179, 2.0, 36, 155, 225, 0.058),
        (160, 240, 50): Fits(199, 2.1, 60, 154, 231, 0.032),
        (160, 240, 75): Fits(218, 1.2, 90, 138, 228, 0.1),
        (80, 240, 25): Fits(136, 14, 30, 80, 237, 0.29),
        (80, 240, 50): Fits(184, 12, 58, 80, 235, 0.51),
        (80, 240, 75): Fits(214, 6.1, 83, 80, 233, 0.53),
        (80, 160, 25): Fits(94, 4.7, 29, 80, 153, 0.13),
        (80, 160, 50): Fits(127, 5.5, 56, 80, 155, 0.13),
        (80, 160, 75): Fits(145, 2.8, 81, 80, 155, 0.068),
        (90, 190, 35): Fits(134, 6.6, 38, 91, 191, 0.22),
    },
    "theory3d": {
        (160, 240, 25): Fits(180, 3.2, 27, 159, 238, 0.039),
        (160, 240, 50): Fits(203, 4.5, 54, 156, 240, 0.019),
        (160, 240, 75): Fits(223, 3.0, 77, 157, 240, 0.027),
        (80, 240, 25): Fits(209, 42, 29, 80, 237, 0.082),
        (80, 240, 50): Fits(224, 26, 55, 80, 237, 0.11),
        (80, 240, 75): Fits(234, 14, 75, 80, 240, 0.042),
        (80, 160, 25): Fits(87, 8.4, 29, 80, 159, 0.027),
        (80, 160, 50): Fits(97, 14, 54, 80, 159, 0.066),
        (80, 160, 75): Fits(154, 8.0, 77, 84, 159, 0.045),
        (90, 190, 35): Fits(154, 22, 42, 87, 183, 0.029),
    },
    "simulated2d": {
        (160, 240, 25): Fits(176, 2.7, 50, 148, 207, 1.2),
        (160, 240, 50): Fits(192, 3.4, 61, 149, 224, 1.4),
        (160, 240, 75): Fits(217, 3.1, 90, 117, 228, 1.8),
        (80, 240, 25): Fits(80, 14, 28, 80, 240, 2.3),
        (80, 240, 50): Fits(205, 20, 57, 80, 240, 2.9),
        (80, 240, 75): Fits(222, 8.9, 82, 80, 236, 2.7),
        (80, 160, 25): Fits(89, 6.6, 32, 80, 148, 1.7),
        (80, 160, 50): Fits(126, 10, 41, 91, 175, 1.4),
        (80, 160, 75): Fits(151, 6.1, 78, 80, 161, 1.2),
        (90, 190, 35): Fits(126, 11, 49, 83, 165, 1.1),
    },
}


LABELS = {"theory2d": "2D theory", "theory3d": "3D theory", "simulated2d": "2D simulation"}


Mix = tuple[float, float, float]
"""A key of the tables in `PUBLISHED`, which all have the same mixes."""


def paper_mix(member: Member, data: str) -> Mix | None:
    """Which of the paper's mixes this case is, if it is one on the paper's problem: L waves in its β titanium."""
    case = member.case
    wave = case.theory.wave if data.startswith("theory") else case.simulation.wave
    ours, theirs = case.material.crystal(), crystal_named("beta-titanium")
    same_metal = np.allclose(ours.stiffness, theirs.stiffness, atol=1.0) and np.isclose(ours.density, theirs.density)
    if wave != "L" or not same_metal or len(member.families) != 2 or member.broad or case.grains_table().fabric_keys:
        return None
    (small, _), (large, fraction) = member.families
    mix = round(small / UM, 6), round(large / UM, 6), round(100 * fraction, 6)
    return mix if mix in PUBLISHED["theory2d"] else None


def published(data: str, small_um: float, large_um: float, large_percent: float) -> Fits | None:
    """The paper's fits of that mix, if it has them."""
    return PUBLISHED.get(data, {}).get((small_um, large_um, large_percent))
