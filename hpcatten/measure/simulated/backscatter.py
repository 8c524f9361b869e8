"""Backscatter from the grain noise on the face that a plane wave has left."""

from dataclasses import dataclass, replace

import numpy as np

from ...curve import Curve
from ...errors import warn
from ...impedance import VELOCITY
from ...traces import Traces
from ...units import US
from .estimators import cut_to_window, direct_span, peak_position, spans

MOST_LOSS = 0.03
"""2αz of a path z, up to which double scattering adds under 10 %: see `validation.pulse_echo.backscatter`."""
GATE_WINDOWS, GATES_A_WINDOW = 2, 2
"""A gate's length over the pulse's window, and the gates that start within one window."""
POINTS_A_CYCLE = 16
"""Frequencies in one over the window, for the integral over a gate's spectrum."""


@dataclass(frozen=True, eq=False)
class GrainNoise:
    """`backscatter` (samples, gates, n) as each gate reads it, and the `loss` 2αz (gates, n) of the path to it."""

    backscatter: np.ndarray
    loss: np.ndarray

    def early(self) -> np.ndarray:
        """(samples, n): the mean over the gates within `MOST_LOSS`, or else the first."""
        early = self.loss <= np.maximum(self.loss[0], MOST_LOSS)
        return (self.backscatter * early).sum(axis=1) / early.sum(axis=0)


def grain_noise(traces: Traces, curve: Curve, window: float) -> GrainNoise | None:
    """η in Hann gates between the pulse and the back wall's echo; None if no gate fits there.

    At a time t after the pulse, single scattering gives the face's mean velocity the power spectrum

        |V_reference c_reference / c|² (c / f)^(D − 1) (c / 2A) exp(−2αct) η,

    where A is the face's area and `curve` gives α and c. A gate blurs that spectrum. To undo the blur, η
    is taken as Rayleigh's law times a smooth trend, which is fitted to the result itself.
    """
    assert traces.loaded_face is not None
    frequency, step = curve.frequency, float(np.diff(traces.time).mean())
    peak = peak_position(traces.reference[: direct_span(traces, step)])
    crossing, length = traces.length / traces.speed, GATE_WINDOWS * window
    time = traces.time - traces.time[0] - peak * step + crossing
    starts = np.arange(window / 2, min(time[-1], 2 * crossing - window / 2) - length, window / GATES_A_WINDOW)
    if not starts.size:
        return None
    gates = np.sin(np.pi * np.clip((time - starts[:, None]) / length, 0, 1)) ** 2
    waves = np.exp(-2j * np.pi * np.outer(time, frequency))
    power = np.stack([np.abs((traces.loaded_face * gate) @ waves) ** 2 for gate in gates], axis=1)

    fine = np.arange(0.5, POINTS_A_CYCLE * window / step / 2) / (POINTS_A_CYCLE * window)
    fine_waves = np.exp(-2j * np.pi * np.outer(time, fine))
    alpha, speed = (np.interp(fine, frequency, one) for one in (curve.alpha, curve.columns[VELOCITY]))
    sent = np.abs(cut_to_window(traces.reference, peak, window / step) @ fine_waves * step * traces.speed / speed) ** 2
    spectrum = sent * (speed / fine) ** len(traces.face) * speed / (2 * np.prod(traces.face)) * (fine[1] - fine[0])
    paths = (starts + length / 2)[:, None]
    blur = np.abs((waves * gates[0][:, None]).T @ fine_waves.conj()) ** 2
    loss = 2 * curve.alpha * curve.columns[VELOCITY] * paths

    trend, rayleigh = np.polynomial.Polynomial([0]), len(traces.face) + 2
    for _ in range(4):
        bend = (
            trend(np.clip(fine, frequency.min() - 2 / length, frequency.max() + 2 / length)) - trend(frequency)[:, None]
        )
        shape = (fine / frequency[:, None]) ** rayleigh * np.exp(bend)
        noise = GrainNoise(power / ((spectrum * np.exp(-2 * alpha * speed * paths)) @ (blur * shape).T), loss)
        if len(frequency) > 2:
            level = np.log(noise.early().mean(axis=0) + 1e-300) - rayleigh * np.log(frequency)
            trend = np.polynomial.Polynomial.fit(frequency, level, 2)
    return noise


def with_backscatter(traces: Traces, curve: Curve, window: float) -> Curve:
    """`curve` with the columns of the early `grain_noise`: its mean over the samples, and its standard error."""
    if VELOCITY not in curve.columns or (noise := grain_noise(traces, curve, window)) is None:
        warn(
            f"no backscatter is given: it needs {(GATE_WINDOWS + 1) * window / US:.3g} µs of record before the back "
            "wall's echo; use a longer sample or record, or a shorter window"
        )
        return curve
    if (late := noise.loss[0] > MOST_LOSS).any():
        warn(
            f"at {spans(curve.frequency, late)} even the earliest grain noise has been scattered more than once, so "
            "the backscatter reads high; use a lower band or a shorter pulse"
        )
    each, unit = noise.early(), "per_m_sr" if len(traces.face) == 2 else "per_m_rad"
    # One sample's power is as uncertain as it is large.
    stderr = each.std(axis=0, ddof=1) / np.sqrt(len(each)) if len(each) > 1 else each[0]
    columns = {f"backscatter_{unit}": each.mean(axis=0), f"backscatter_stderr_{unit}": stderr}
    return replace(curve, columns={**curve.columns, **columns})
