"""Attenuation and phase velocity from the spectra of a sample and of its reference."""

from dataclasses import dataclass

import numpy as np

from ...curve import Curve
from ...errors import InputError, warn
from ...impedance import CORRECTED, OFFSET, VELOCITY, impedance_offset
from ...traces import Traces
from ...units import MHZ, US

ESTIMATORS = ("paper", "coherent")
VALUES_AT_ONCE = 1 << 19
BANDS = 8
"""The receivers are averaged in this many bands across the end; their disagreement measures the scatter."""

SILENT_LEVEL = 1e-3
"""Where the reference's spectrum is below this share of its peak, there is nothing to measure."""


def peak_position(traces: np.ndarray) -> np.ndarray:
    """Where |trace| is greatest along the last axis, in samples, by a parabola through the three highest."""
    top = np.abs(traces).argmax(axis=-1)[..., None]
    middle = np.clip(top, 1, traces.shape[-1] - 2)
    before, at, after = (np.take_along_axis(traces, middle + shift, -1).astype(float) for shift in (-1, 0, 1))
    bend = before - 2 * at + after
    offset = np.divide(before - after, 2 * bend, out=np.zeros_like(bend), where=(bend != 0) & (top == middle))
    return (top + offset)[..., 0]


def cut_to_window(traces: np.ndarray, peak: np.ndarray, samples: float) -> np.ndarray:
    """Each trace, zero outside `samples` around its `peak`. An edge between two samples weights the nearer one."""
    distance = np.abs(np.arange(traces.shape[-1], dtype=np.float32) - peak[..., None].astype(np.float32))
    return traces * np.clip(np.float32(samples / 2 + 0.5) - distance, 0, 1)


@dataclass(frozen=True, eq=False)
class _Pulse:
    """One sample's windowed mean trace, those of its `bands`, and the share of windows that the record cuts short."""

    mean: np.ndarray
    bands: np.ndarray
    cut_short: float


def _received(traces: Traces, sample: int, width: float, direct: int, coherent: bool) -> _Pulse:
    _, receivers, times = traces.velocity.shape
    edges = np.linspace(0, receivers, min(BANDS, receivers) + 1).astype(int)
    sums = np.zeros((len(edges) - 1, times))
    last_peak = times - 1 - 0.4 * width
    late = 0
    for first in range(0, receivers, count := max(1, VALUES_AT_ONCE // times)):
        block = np.asarray(traces.velocity[sample, first : first + count], np.float32)
        if not np.isfinite(block).all():
            raise InputError(f"sample {sample} holds values that are not finite", place="/velocity")
        if not coherent:
            peak = peak_position(block[:, :direct])
            block, late = cut_to_window(block, peak, width), late + int((peak > last_peak).sum())
        for band, part in enumerate(np.split(block, np.clip(edges[1:-1] - first, 0, len(block)))):
            sums[band] += part.sum(axis=0, dtype=float)
    if not sums.any():
        raise InputError(f"sample {sample} is zero throughout: no pulse arrived in the record", place="/velocity")
    if coherent:
        peak = peak_position(sums.sum(axis=0)[:direct])
        sums, late = cut_to_window(sums, peak, width), receivers * int(peak > last_peak)
    return _Pulse(sums.sum(axis=0) / receivers, sums / np.diff(edges)[:, None], late / receivers)


def direct_span(traces: Traces, step: float) -> int:
    """The samples in which a peak is sought: up to halfway to the first echo, which is as strong as the pulse."""
    arrival = int(np.argmax(np.abs(traces.reference) >= 0.8 * np.abs(traces.reference).max()))
    crossing = traces.length / traces.speed / step
    return len(traces.time) if np.isnan(crossing) else arrival + max(3, round(crossing))


def _phase_velocity(traces: Traces, frequency: np.ndarray, ratio: np.ndarray, lag: np.ndarray) -> np.ndarray:
    """From the phase of V_sample / V_reference, (samples, frequencies). The peaks' `lag` counts its whole turns."""
    omega = 2 * np.pi * frequency
    rest = np.unwrap(np.angle(ratio * np.exp(1j * omega * lag[:, None])), axis=1)
    return traces.length / (traces.length / traces.speed + (lag[:, None] - rest / omega).mean(axis=0))


def spans(frequency: np.ndarray, flagged: np.ndarray) -> str:
    """The flagged frequencies as ranges, such as "4, 12–16 MHz"."""
    ends = np.flatnonzero(np.diff(np.concatenate([[0], flagged, [0]]))).reshape(-1, 2) - [0, 1]
    texts = ["–".join(dict.fromkeys(f"{frequency[end] / MHZ:.4g}" for end in pair)) for pair in ends]
    return ", ".join(texts) + " MHz"


def _check_band(traces: Traces, reference: np.ndarray, frequency: np.ndarray, spectrum: np.ndarray) -> None:
    nyquist = 0.5 / (traces.time[1] - traces.time[0])
    silent = (np.abs(spectrum) < SILENT_LEVEL * np.abs(np.fft.rfft(reference)).max()) | (frequency >= nyquist)
    if silent.any():
        raise InputError(f"the pulse holds nothing at {spans(frequency, silent)}; narrow the band", place="band")


def attenuation_of(
    traces: Traces, frequency: np.ndarray, window: float, estimator: str = "paper", correct_impedance: bool = True
) -> Curve:
    """``α = [ln |V_reference / V_sample| + ln(c_reference / c)] / L``, where c is the sample's phase velocity.

    A traction moves a surface at σ / ρc, so it moves a sample that is softer than its reference faster. The second
    term takes that gain out.

    Parameters
    ----------
    traces : Traces
        The velocity at the far end of each sample, and of the reference.
    frequency : ndarray
        (n,) in Hz.
    window : float
        The time in s that is kept around a pulse's peak.
    estimator : {"paper", "coherent"}
        "paper" cuts each receiver around its own peak, averages the receivers, and averages α over the samples.
        "coherent" cuts the receivers' average, and averages the complex spectra before taking the modulus. Its
        standard error is that of the linearised estimate, ᾱ − Re(V_k / V̄ − 1) / L.
    correct_impedance : bool
        False leaves the second term out, as the paper does.

    Returns
    -------
    Curve
        α in Np/m. If the reference's speed is known, its columns are ``phase_velocity_m_s``,
        ``impedance_offset_np_per_m`` (minus the second term) and ``impedance_corrected`` (1 or 0).
    """
    if estimator not in ESTIMATORS:
        raise InputError(f'the estimator must be "paper" or "coherent", not "{estimator}"')
    step = (traces.time[-1] - traces.time[0]) / (len(traces.time) - 1)
    if not window >= 4 * step:
        raise InputError(f"a window of {window / US:g} µs is too short for traces sampled every {step / US:.3g} µs")
    if not (np.isfinite(traces.reference).all() and traces.reference.any()):
        raise InputError("it holds no pulse, or values that are not finite", place="/reference")
    transform = np.exp(-2j * np.pi * np.outer(traces.time, frequency))
    direct = direct_span(traces, step)
    reference_peak = peak_position(traces.reference[:direct])
    reference = cut_to_window(traces.reference, reference_peak, window / step)
    reference_spectrum = reference @ transform
    _check_band(traces, reference, frequency, reference_spectrum)
    if (round_trip := 2 * traces.length / traces.speed) < window:
        warn(
            f"the sample is so short that its echo, {round_trip / US:.2g} µs behind the pulse, reaches into the window "
            f"of {window / US:g} µs and disturbs α; use a longer sample or a higher pulse"
        )
    elif np.abs(traces.reference - reference)[:direct].max() > 0.02 * np.abs(reference).max():
        warn(f"the window of {window / US:g} µs cuts into the pulse itself")

    samples = traces.velocity.shape[0]
    ratio, lag = np.empty((samples, len(frequency)), complex), np.empty(samples)
    scatter, cut_short = np.zeros(len(frequency)), 0.0
    for sample in range(samples):
        pulse = _received(traces, sample, window / step, direct, estimator == "coherent")
        ratio[sample] = pulse.mean @ transform / reference_spectrum
        lag[sample] = (peak_position(pulse.mean) - reference_peak) * step
        if len(pulse.bands) > 1:
            scatter += np.var(pulse.bands @ transform / reference_spectrum, axis=0, ddof=1) / len(pulse.bands) / samples
        cut_short += pulse.cut_short / samples
    if cut_short > 0.1:
        warn(
            f"the record ends inside {cut_short:.0%} of the windows; use a shorter window, or simulate with a "
            f"simulation.record_us above {traces.time[-1] / US:.3g}"
        )

    if estimator == "coherent":
        mean = ratio.mean(axis=0, keepdims=True)
        each = (-np.log(np.abs(mean)) - (ratio / mean - 1).real) / traces.length
        velocity = _phase_velocity(traces, frequency, mean, lag.mean(keepdims=True))
        sunk = np.abs(mean[0]) ** 2 < 4 * np.maximum(scatter, ratio.var(axis=0)) / samples
    else:
        each = -np.log(np.abs(ratio)) / traces.length
        velocity = _phase_velocity(traces, frequency, ratio, lag)
        # The logarithm of pure scatter has a standard deviation of 0.64.
        sunk = (np.mean(np.abs(ratio) ** 2, axis=0) < 4 * scatter) | (each.std(axis=0) * traces.length > 0.45)
    if sunk.any():
        warn(
            f"the signal has sunk into the scatter at {spans(frequency, sunk)}, so α reads low there; "
            "use a shorter or wider sample, or a lower band"
        )
    columns, made = {}, {"source": "simulation", "estimator": estimator, "window_s": window, "length_m": traces.length}
    if np.isfinite(traces.speed):
        offset = impedance_offset(velocity, traces.speed, traces.length)
        each = each - offset if correct_impedance else each
        columns = {VELOCITY: velocity, OFFSET: offset, CORRECTED: np.full(len(frequency), int(correct_impedance))}
        made |= {"reference_speed_m_s": traces.speed, "correct_impedance": correct_impedance}
    elif correct_impedance:
        warn("the reference's speed is not known, so α keeps its impedance offset and reads low")
    if samples == 1:
        return Curve(frequency, each[0], samples=1, columns=columns, made=made)
    covariance = np.atleast_2d(np.cov(each, rowvar=False)) / samples
    return Curve(frequency, each.mean(axis=0), np.sqrt(np.diag(covariance)), covariance, samples, columns, made)
