"""Placing a case's transducer: the checks, and the metal and absorbing layers that are added round the sample."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..case import Case
from ..errors import InputError
from ..material import voigt
from ..polycrystal import Grains, cells_in
from ..units import MM, US
from .pulse import Pulse
from .schemes import SchemeSetup
from .schemes.transducer import Transducer

REACH, ABSORBING_SHARE = 2.8, 0.55
"""The grid reaches this many (λ z / 4)^½ past the rim, for a path z, and that share of it absorbs. No layer absorbs a
wave that grazes it, so such a wave must come back too late. `validation.pulse_echo.uniform` measures what is left."""

LOSS, FAR_FIELD = 2.0, 25.0
"""A layer's loss in Np; more would itself reflect. Past this λz / a² the echo is faint, so the layers grow."""

LEAST_CELLS = 4
"""Across a transducer."""

TAIL = 1.6
"""The window round the last echo, over the pulse's length: room for a gate with its taper."""


def with_transducer(case: Case, setup: SchemeSetup, pulse: Pulse, duration: float) -> SchemeSetup:
    """`setup` on a grid that is wide enough for the case's transducer to listen for `duration` in s."""
    assert case.transducer is not None
    (length, *face), cell, speed = setup.shape, setup.cell, voigt(setup.crystal).speed("L")
    cells, given = case.transducer.diameter_mm * MM / cell, f"{case.transducer.diameter_mm:g} mm"
    if cells > min(face) + 0.5:
        cause = f"{given} is wider than the face, of {min(face) * cell / MM:.4g} mm; enlarge microstructure.size_mm"
        raise InputError(cause, case.path, "transducer.diameter_mm")
    if cells < LEAST_CELLS:
        cause = f"{given} spans under {LEAST_CELLS} cells; check its unit, or lower microstructure.cell_um"
        raise InputError(cause, case.path, "transducer.diameter_mm")
    if (trip := 2 * length * cell / speed) < TAIL * pulse.length:
        raise InputError(
            f"a plate of {length * cell / MM:.4g} mm is too thin to part the echoes: they come {trip / US:.2g} µs "
            f"apart, and the pulse lasts {pulse.length / US:.2g} µs. Make it over "
            f"{1.01 * TAIL * pulse.length * speed / 2 / MM:.3g} mm thick, or raise simulation.ricker_mhz",
            case.path,
            "microstructure.size_mm",
        )
    wavelength = speed / max(pulse.frequency[pulse.level.argmax()], 1 / pulse.length)
    fresnel = math.sqrt(wavelength * speed * (duration - pulse.peak_time) / 4) / cell
    growth = max(1.0, (4 * fresnel / cells) ** 2 / FAR_FIELD) ** (1 / 8)
    reach = REACH * fresnel * growth
    absorber = math.ceil(ABSORBING_SHARE * reach)
    margins = tuple(max(math.ceil(reach - (side - cells) / 2), absorber) for side in face)
    shape = (length, *(side + 2 * margin for side, margin in zip(face, margins, strict=True)))
    transducer = Transducer(cells / 2, absorber, margins, LOSS * growth**2, case.transducer.through)
    return replace(setup, shape=shape, transducer=transducer)


@dataclass(eq=False)
class Surrounded:
    """`Grains` that go on for `margins` cells past each side as their own mirror image, so that no edge reflects."""

    source: Grains
    margins: tuple[int, ...]

    def __post_init__(self) -> None:
        self.cell, self.euler, self.labels = self.source.cell, self.source.euler, getattr(self.source, "labels", None)
        self.shape = tuple(side + 2 * more for side, more in zip(self.source.shape, (0, *self.margins), strict=True))

    def columns(self, start: int, stop: int) -> np.ndarray:
        return np.pad(self.source.columns(start, stop), [(more, more) for more in (0, *self.margins)], "symmetric")

    def box(self, start: int, stop: int, across: tuple[slice, ...]) -> np.ndarray:
        sides = zip(self.source.shape[1:], self.margins, across, strict=True)
        images = [np.pad(np.arange(cells), more, "symmetric")[part] for cells, more, part in sides]
        cells = cells_in(self.source, start, stop, tuple(slice(int(at.min()), int(at.max()) + 1) for at in images))
        return cells[:, *np.ix_(*(at - at.min() for at in images))]
