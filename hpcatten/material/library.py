"""Metals by name, at room temperature.

β titanium is that of Renaud, Tie, Mouronval and Schmitt. The others are the values in DAMASK's example
configurations, which cite the papers named beside them.
"""

import difflib
import re

from ..errors import InputError
from ..units import GPA
from .crystal import Crystal

# Constants in GPa (C11, C12, C44; hexagonal: C11, C12, C13, C33, C44), then density in kg/m³.
_METALS: dict[str, tuple[tuple[float, ...], float]] = {
    "beta-titanium": ((134.0, 110.0, 36.0), 4428),
    "aluminium": ((106.9, 60.5, 28.4), 2700),  # Kamm and Alers 1964; Gerlich and Fisher 1969
    "copper": ((168.9, 121.8, 75.8), 8960),  # Overton and Gaffney 1955; Chang and Himmel 1966
    "nickel": ((251.0, 150.0, 123.7), 8908),  # Alers 1960
    "alpha-iron": ((232.2, 136.4, 117.0), 7874),  # Dever 1972
    "steel-304": ((204.6, 137.7, 126.2), 7937),  # Ledbetter 1984
    "steel-316l": ((218.3, 144.8, 125.4), 7958),  # Scherer 2024
    "alpha-titanium": ((162.5, 91.8, 68.9, 180.6, 46.8), 4506),  # Fisher and Renken 1964
}
_ALIASES = {"aluminum": "aluminium", "iron": "alpha-iron", "304": "steel-304", "316l": "steel-316l"}

NAMES = tuple(_METALS)


def crystal_named(name: str) -> Crystal:
    """The crystal of that name. Letter case, and spaces or underscores for hyphens, do not matter."""
    key = re.sub(r"[\s_-]+", "-", name.strip().lower().replace("α", "alpha-").replace("β", "beta-"))
    key = _ALIASES.get(key, key)
    if key not in _METALS:
        nearest = "".join(f' Did you mean "{match}"?' for match in difflib.get_close_matches(key, NAMES, 1))
        raise InputError(f'unknown material "{name}".{nearest} Known: {", ".join(NAMES)}')
    constants, density = _METALS[key]
    pascals = [constant * GPA for constant in constants]
    if len(pascals) == 3:
        return Crystal.cubic(pascals[0], pascals[1], pascals[2], density, key)
    c11, c12, c13, c33, c44 = pascals
    return Crystal.hexagonal(c11, c12, c13, c33, c44, density, key)
