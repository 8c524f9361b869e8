"""The time steps of a run: which columns each updates, its load, and the trace sample that it records."""

from dataclasses import dataclass, replace

import numpy as np

from ..material import Crystal, reuss
from ..material.fabric import Fabric, Phase
from .pulse import Pulse
from .schemes import Scheme

MARGIN = 24
"""Columns kept beyond the two cones of influence, for what a discrete scheme carries faster than c_max."""

SAMPLES_A_CYCLE = 3
"""Trace samples in a cycle of the highest frequency that the pulse holds."""

SCAN_SAMPLES_A_CYCLE = 8
"""The same for a transducer, whose few traces are drawn as they are."""


@dataclass(frozen=True, eq=False)
class Timeline:
    """Step s updates the columns low[s] ≤ i < high[s] of the whole domain.

    Attributes
    ----------
    low, high, load, record : as in `Sweep`, for every step.
    time : the times of the traces' rows, in s.
    velocity_unit : the velocity in m/s that the kernel's 1 stands for. The kernel works near 1, far from the
        denormals that a load of 1 Pa would lead to.
    listens : whether the loaded face is recorded too.
    """

    low: np.ndarray
    high: np.ndarray
    load: np.ndarray
    record: np.ndarray
    time: np.ndarray
    velocity_unit: float
    listens: bool = False

    @property
    def steps(self) -> int:
        return len(self.low)

    @property
    def column_steps(self) -> np.ndarray:
        """The columns that have been updated before each step, and after the last: (steps + 1,)."""
        return np.concatenate([[0], np.cumsum(np.maximum(self.high - self.low, 0), dtype=np.int64)])

    def keeping_the_wake(self) -> "Timeline":
        """The same run with nothing skipped behind the pulse, so that the whole field is right."""
        return replace(self, low=np.zeros_like(self.low), high=np.maximum.accumulate(self.high))


def _least_speed(phase: Phase, wave: str) -> float:
    """Along x, in the Reuss average, which is the lower bound."""
    if not phase.textured:
        return reuss(phase.crystal).speed(wave)
    population = phase.population()
    acoustic = np.linalg.inv(population.mean(np.linalg.inv(population.stiffness)))[np.ix_([0, 5, 4], [0, 5, 4])]
    return float(np.sqrt(np.linalg.eigvalsh(acoustic)[-1 if wave == "L" else 0] / phase.crystal.density))


def record_length(metal: Crystal | Fabric, wave: str, length: float, pulse: Pulse, window: float) -> float:
    """The time in s by which every window has closed: the peak crosses at the slowest phase's least speed."""
    phases = metal.phases if isinstance(metal, Fabric) else [Phase(metal.name, metal)]
    return pulse.peak_time + length / min(_least_speed(phase, wave) for phase in phases) + 0.6 * window


def make_timeline(scheme: Scheme, pulse: Pulse, duration: float, trim: bool = True, listens: bool = False) -> Timeline:
    """The steps up to `duration` in s. If it `listens`, the loaded face is a receiver too.

    With `trim`, a column is updated only once the front can have reached it, and only while it can still reach
    a receiver by the end. Nothing travels faster than c_max, which is `courant` columns a step, but for a faint
    forerunner, and nothing at all outruns the scheme's `reach`.
    """
    dt, columns = scheme.time_step, scheme.columns
    density = SCAN_SAMPLES_A_CYCLE if scheme.setup.transducer else SAMPLES_A_CYCLE
    stride = max(1, int(1 / (density * pulse.top_frequency * dt)))
    rows = int(np.ceil(duration / (stride * dt))) + 1
    step = np.arange((rows - 1) * stride + 1)
    cone = np.minimum(np.ceil((step + 1) * scheme.courant) + MARGIN, (step + 1) * scheme.reach + 1)
    high = np.minimum(cone if trim else np.full(len(step), columns), columns).astype(np.int32)
    audible = high[::-1]
    low = np.zeros_like(high) if listens else columns - audible
    high = high if scheme.receivers else np.minimum(high, audible)
    crystal, recorded = scheme.setup.crystal, (step % stride == 0) & (high == columns) & (scheme.receivers > 0)
    return Timeline(
        low,
        high,
        pulse.traction((step[:, None] + np.array(scheme.load_times)) * dt).astype(np.float32),
        np.where(recorded, step // stride, -1).astype(np.int32),
        (np.arange(rows) * stride + scheme.trace_time) * dt,
        1 / (crystal.density * crystal.fastest_speed),
        listens,
    )
