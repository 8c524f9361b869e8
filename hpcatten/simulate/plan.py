"""From a case to a checked plan of the run. Everything that can be refused is refused here, before any long work."""

import json
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..case import Case
from ..case.band import BandTable
from ..case.identity import case_identity
from ..errors import InputError, warn
from ..material.fabric import Fabric
from ..microstructure import Polycrystal, fabric_of, grid_of
from ..units import MHZ, US
from .engine import run_alone
from .pulse import PAPER_CENTRES, SILENT_LEVEL, Pulse, ricker_pulse, sampled_pulse
from .pulse_echo import TAIL, with_transducer
from .resolution import check_cell, with_elements
from .schemes import Scheme, SchemeSetup, make_scheme
from .timeline import Timeline, make_timeline, record_length

MOST_STEPS = 10_000_000


@dataclass(frozen=True, eq=False)
class Plan:
    """A run, worked out. `case` has every default filled in."""

    case: Case
    scheme: Scheme
    pulse: Pulse
    timeline: Timeline
    fabric: Fabric = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        if self.fabric is None:
            object.__setattr__(self, "fabric", fabric_of(self.case))

    @property
    def samples(self) -> int:
        return self.case.simulation.samples

    @property
    def shape(self) -> tuple[int, ...]:
        """The grid's cells, with those that are added round a transducer."""
        return self.scheme.setup.shape

    @property
    def sample_shape(self) -> tuple[int, ...]:
        """The grid's cells that the grains' own raster fills."""
        transducer = self.scheme.setup.transducer
        return tuple(np.subtract(self.shape, 2 * np.array([0, *transducer.margins]) if transducer else 0).tolist())

    @property
    def raster_cells(self) -> int:
        """The number of the raster's cells, of which an element may span several."""
        return math.prod(cells * self.scheme.setup.element_cells for cells in self.sample_shape)

    @property
    def length(self) -> float:
        """The path in m."""
        return self.shape[0] * self.scheme.setup.cell

    @property
    def trace_shape(self) -> tuple[int, int]:
        """(receivers, times) of one sample in ``traces.h5``. A transducer is one of them."""
        return self.scheme.receivers + (self.case.transducer is not None), len(self.timeline.time)

    @property
    def sample_bytes(self) -> int:
        """The memory of one sample's fields and medium."""
        return self.scheme.columns * self.scheme.column_bytes

    @cached_property
    def identity(self) -> str:
        """JSON of all that decides the output, apart from the number of samples. Files count by their content."""
        return json.dumps(case_identity(self.case, ["theory"]) | {"steps": self.timeline.steps}, sort_keys=True)

    def reference_trace(self, stiffness: np.ndarray | None = None) -> np.ndarray:
        """The trace through a uniform medium, by the same scheme and steps. It is a 1D problem: one cell across.

        Parameters
        ----------
        stiffness : ndarray, optional
            The medium's (6, 6) in Pa. By default it is the Voigt average of all that the case may draw.

        Returns
        -------
        ndarray
            (times,) in m/s: on the far face, or with a transducer on the loaded one.
        """
        setup, line = self.scheme.setup, (self.shape[0],) + (1,) * (len(self.shape) - 1)
        stiffness = self.fabric.mean_stiffness if stiffness is None else stiffness
        # Rollers one cell apart would stop the sideways motion that an oblique medium has in a wide sample.
        periodic = setup.periodic or bool(stiffness[0, 4:].any())
        setup = replace(setup, shape=line, courant=self.scheme.courant, periodic=periodic)
        setup = replace(setup, transducer=None, element_cells=1)
        uniform = Polycrystal(np.zeros(line, np.int32), np.zeros((1, 3)), setup.cell)
        traces = run_alone(make_scheme(str(self.case.simulation.scheme), setup), self.timeline, uniform, stiffness)
        return traces[0 if self.case.transducer else -1]


def _pulse_of(case: Case) -> Pulse:
    simulation = case.simulation
    if simulation.pulse_file is None:
        return ricker_pulse([centre * MHZ for centre in simulation.ricker_mhz or ()] or PAPER_CENTRES)
    from ..formats.waveform import read_waveform

    try:
        waveform = read_waveform(simulation.pulse_file)
        return sampled_pulse(waveform.time, waveform.values)
    except InputError as error:
        cause = error.cause
        if "time_unit" in error.parameters:
            cause = "the unit of time is not given; head the first column time_s, time_us or time_ns"
        raise InputError(cause, error.file or simulation.pulse_file, error.place) from None


def _band_of(case: Case, pulse: Pulse) -> BandTable:
    """The case's band. With a pulse of the user's own, an end that is not given is that of its valid band."""
    band, (low, high) = case.band, pulse.valid_band
    if case.simulation.pulse_file or sorted(case.simulation.ricker_mhz or (5, 10)) != [5, 10]:
        valid = {"min_mhz": float(f"{low / MHZ:.3g}"), "max_mhz": float(f"{high / MHZ:.3g}")}
        band = band.model_copy(update={key: end for key, end in valid.items() if key not in band.model_fields_set})
    valid_text = f"the pulse's valid band is {low / MHZ:.3g}–{high / MHZ:.3g} MHz"
    asked_text = f"{band.min_mhz:g}–{band.max_mhz:g} MHz"
    if band.min_mhz > band.max_mhz or pulse.level_at(band.frequencies()).min() < 20 * SILENT_LEVEL:
        cause = f"the pulse holds almost nothing in part of {asked_text}; {valid_text}"
        raise InputError(f"{cause}. Change the band, or simulation.ricker_mhz", case.path, "band")
    if band.min_mhz * MHZ < 0.99 * low or band.max_mhz * MHZ > 1.01 * high:
        warn(f"the band is {asked_text}, but {valid_text}; α is less sure outside that")
    return band


def _check_listening(case: Case) -> None:
    """Refuse what does not go with recording on the loaded face."""
    simulation, what = case.simulation, "[transducer]" if case.transducer else "simulation.backscatter"
    for key, refused, cause in (
        ("scheme", simulation.scheme == "dg", f'{what} needs "fem"'),
        ("wave", simulation.wave == "T", f'{what} needs "L"'),
        ("sides", case.transducer and simulation.sides == "periodic", f"with {what} the sides absorb; leave it out"),
        ("backscatter", case.transducer and simulation.backscatter, f"it needs a plane wave; leave it or {what} out"),
    ):
        if refused:
            raise InputError(cause, case.path, f"simulation.{key}")


def _settings_of(case: Case, dimension: int, pulse: Pulse) -> dict[str, Any]:
    """The keys of ``[simulation]`` that follow from the rest of the case."""
    simulation = case.simulation
    if listens := bool(case.transducer or simulation.backscatter):
        _check_listening(case)
    mixed = simulation.element_cells > 1
    settings = {
        "scheme": simulation.scheme or ("dg" if dimension == 2 and not listens and not mixed else "fem"),
        "window_us": simulation.window_us or float(f"{pulse.length / US:.3g}"),
    }
    if settings["scheme"] == "dg" and dimension == 3:
        raise InputError('"dg" is for 2D; a 3D case takes "fem"', case.path, "simulation.scheme")
    if settings["scheme"] == "dg" and mixed:
        raise InputError('only scheme "fem" has elements of several cells', case.path, "simulation.element_cells")
    if settings["scheme"] != "dg" and simulation.flux != "upwind":
        raise InputError('only scheme "dg" has a flux', case.path, "simulation.flux")
    if (settings["scheme"], simulation.flux, simulation.wave) == ("dg", "upwind", "T"):
        warn('the upwind flux overstates the attenuation of a shear wave, up to threefold; prefer scheme = "fem"')
    if simulation.shapes == "fresh" and case.grains_table().file is not None:
        raise InputError('"fresh" needs families: a file has one set of shapes', case.path, "simulation.shapes")
    if simulation.orientations == "stored" and simulation.shapes == "same":
        if simulation.samples > 1 and "samples" in simulation.model_fields_set:
            warn(f"with stored orientations the {simulation.samples} samples would be identical, so one is run")
        settings["samples"] = 1
    return settings


def make_plan(case: Case, grid: tuple[tuple[int, ...], float] | None = None, fabric: Fabric | None = None) -> Plan:
    """Check a case for simulation, and work out its steps.

    Parameters
    ----------
    case : Case
    grid : tuple, optional
        The shape in cells and the cell in m, as `grid_of` gives them, if they are known already.
    fabric : Fabric, optional
        The case's, if it is known already.

    Returns
    -------
    Plan
        The case with its defaults filled in, and its scheme, pulse and timeline.
    """
    shape, cell = grid or grid_of(case)
    pulse, fabric = _pulse_of(case), fabric or fabric_of(case)
    crystal, *others = sorted((phase.crystal for phase in fabric.phases), key=lambda one: -one.fastest_speed)
    simulation = case.simulation.model_copy(update=_settings_of(case, len(shape), pulse))
    band = _band_of(case, pulse)
    name, window = str(simulation.scheme), float(simulation.window_us or 0) * US
    setup = SchemeSetup(tuple(shape), cell, crystal, simulation.wave, simulation.sides == "periodic", simulation.flux)
    setup = replace(setup, others=tuple(others))
    setup = with_elements(case, setup)
    check_cell(case, setup, band.max_mhz * MHZ)
    if window * band.max_mhz * MHZ < 1:
        cause = f"{window / US:g} µs is less than one cycle of the band; the pulse lasts {pulse.length / US:.3g} µs"
        raise InputError(cause, case.path, "simulation.window_us")
    crossings, last = (4, max(window, TAIL * pulse.length)) if case.transducer else (1, window)
    duration = record_length(fabric, setup.wave, crossings * setup.shape[0] * setup.cell, pulse, last)
    if simulation.record_us is not None:
        if simulation.record_us * US < duration - 0.1 * window:
            cause = f"the record must last until the windows close, at about {duration / US:.3g} µs"
            raise InputError(cause, case.path, "simulation.record_us")
        duration = simulation.record_us * US
    if case.transducer:
        setup = with_transducer(case, setup, pulse, duration)
    scheme = make_scheme(name, setup)
    if simulation.courant is not None:
        if simulation.courant > scheme.courant:
            warn(f"simulation.courant is above {scheme.courant:.3g}, which is known to be stable for this material")
        scheme = make_scheme(name, replace(setup, courant=simulation.courant))
    if (steps := duration / scheme.time_step) > MOST_STEPS:
        cause = (
            f"{duration / US:.4g} µs takes {steps:.3g} steps, past the limit of {MOST_STEPS:,}; "
            "use a higher pulse, a shorter window or record, or a larger cell"
        )
        raise InputError(cause, case.path, "simulation")
    settled = case.model_copy(update={"simulation": simulation, "band": band})
    timeline = make_timeline(scheme, pulse, duration, simulation.trim, bool(case.transducer or simulation.backscatter))
    return Plan(settled, scheme, pulse, timeline, fabric)
