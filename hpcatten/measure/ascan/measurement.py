"""Velocity and attenuation from measured traces: the ratio of the spectra of two pulses a known path apart."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...curve import Curve
from ...errors import InputError, parameter, warn
from ...formats.waveform.sampled import Waveform
from ...ranges import SPEED
from ...units import MHZ, MM, US
from ..corrections import Beam, Setup
from ..ranges import NOMINAL_VELOCITY, check_attenuation, check_ranges
from .delay import Delay
from .echoes import POSSIBLE_VELOCITIES, USUAL_VELOCITIES, find_gates
from .edge_waves import edge_errors, find_edge_waves
from .pulses import Gate, Scan, check_gate, gates_round
from .ratio import Band, Ratio
from .spectra import GatedPulse, aligned, quiet_samples

Times = Sequence[tuple[float, float]]


@dataclass(frozen=True)
class Velocity:
    """The sample's velocity over the band.

    Attributes
    ----------
    value : float
        In m/s: the phase velocity, or the `group` velocity if a cycle may be miscounted.
    stderr : float
        The standard error of `value`, from the noise or the echoes' scatter, and the thickness's uncertainty.
    group : float
        The group velocity in m/s.
    """

    value: float
    stderr: float
    group: float


@dataclass(frozen=True, eq=False)
class Measurement:
    """The result of a measured trace, in SI units.

    Attributes
    ----------
    curve : Curve
        α in Np/m over the usable band, with its covariance.
    velocity : Velocity or None
        None against a reference whose own velocity is not given.
    delay : float
        In s, of the second pulse after the first, or of the sample's after the reference's.
    pulses, waveforms : tuple
        The first echo and the second, less any edge waves, or the reference and the sample; and their traces.
    corrections : dict
        For ``diffraction`` and ``reflection``, one of ``made``, ``not made`` and ``cancels``.
    uncorrected : ndarray
        (n,) α before them.
    """

    curve: Curve
    velocity: Velocity | None
    delay: float
    pulses: tuple[GatedPulse, GatedPulse]
    waveforms: tuple[Waveform, Waveform]
    corrections: dict[str, str]
    uncorrected: np.ndarray

    def summary(self) -> dict[str, Any]:
        """What ``--json`` prints of it."""
        return {
            "velocity_m_s": self.velocity and self.velocity.value,
            "velocity_stderr_m_s": self.velocity and self.velocity.stderr,
            "group_velocity_m_s": self.velocity and self.velocity.group,
            "delay_us": self.delay / US,
            "gates_us": [[pulse.gate.start / US, pulse.gate.end / US] for pulse in self.pulses],
            "shots": len(self.waveforms[1].shots),
            "sampling_mhz": 1 / self.waveforms[1].step / MHZ,
            "corrections": self.corrections,
        }


def _curve(
    frequency: np.ndarray, alpha: np.ndarray, covariance: np.ndarray, relative_error: float, relative: bool
) -> Curve:
    covariance = covariance + relative_error**2 * np.outer(alpha, alpha)
    stderr = np.sqrt(np.diag(covariance))
    if np.mean(alpha < -3 * stderr - 0.01) > 0.5:
        warn("the attenuation is negative over most of the band: check the gates, the gain and the corrections")
    return Curve(frequency, alpha, stderr, covariance, made={"source": "measurement", "relative": relative})


def _velocity(path: float, base: float, delay: Delay, relative_error: float) -> Velocity:
    """From a `path` that takes `base` plus the delay. The path's error counts only for the delay's share of that."""
    time = base + delay.best
    error = math.hypot(delay.stderr, relative_error * delay.best) / time
    return Velocity(path / time, path / time * error, path / (base + delay.group))


def _given_gates(times: Times) -> list[Gate]:
    for start, end in times:
        check_ranges(gates=start)
        check_ranges(gates=end)
        if start >= end:
            raise InputError(
                f"its end, {end / US:g}, must come after its start, {start / US:g}", place=parameter("gates")
            )
    return [Gate(start, end, 0.1 * (end - start)) for start, end in times]


def _check_thickness(thickness: float, error: float) -> None:
    check_ranges(thickness=thickness)
    if not 0 <= error < thickness:
        raise InputError("it must lie between zero and the thickness", place=parameter("thickness_error"))


def _check_speed(speed: float, thickness: float, delay: float) -> None:
    if speed not in SPEED:
        cause = f"a delay of {delay / US:.4g} µs in {thickness / MM:g} mm gives {speed:.4g} m/s, which no solid has"
        raise InputError(f"{cause}; check {parameter('thickness')}, {parameter('gates')} and the unit of time")


def _say_if_under_a_wavelength(what: str, size: float | None, frequency: np.ndarray, speed: float) -> None:
    if size is not None and size < (wavelength := speed / frequency[-1]):
        given = f"{parameter(what)} gives {size / MM:g} mm"
        warn(f"{given}, under the shortest wavelength of {wavelength / MM:.2g} mm; check its unit")


def _say_what_is_uncorrected(corrections: dict[str, str]) -> None:
    remedies = {
        "diffraction": f"give {parameter('diameter')}",
        "reflection": f"give {parameter('coupling', 'immersion')}, or "
        f"{parameter('coupling', 'contact')} with {parameter('impedance')}, and {parameter('density')}",
    }
    for name, state in corrections.items():
        if state == "not made":
            warn(f"no {name} correction was made, so that loss is in α and biases the grain size; {remedies[name]}")


def measure_echoes(
    waveform: Waveform,
    thickness: float,
    *,
    gates: Times | None = None,
    echoes: tuple[int, int] = (1, 2),
    setup: Setup | None = None,
    band: Band | None = None,
    velocity: float | None = None,
    thickness_error: float = 0.0,
) -> Measurement:
    """Velocity and attenuation from back-wall echoes m and n of one pulse-echo trace.

    α = [ln|X_m / X_n| + ln|D_n / D_m| + (n − m) ln R] / (2 (n − m) L), with the beam's D and the faces' R from `setup`.
    For a transducer of known size in direct contact, D is the elastic plate's, and edge waves are taken out.

    Parameters
    ----------
    waveform : Waveform
        The trace, or its repeated shots.
    thickness : float
        L in m.
    gates : sequence of (float, float), optional
        The start and end of each echo, in s. By default the echoes are found.
    echoes : (int, int), optional
        m and n, counted from 1: which to find, or which the gates hold.
    setup : Setup, optional
        Without it D and R are 1, with a warning.
    band : Band, optional
        The frequencies. By default, those at which both echoes stand above the noise.
    velocity : float, optional
        Roughly, in m/s. It only guides the search.
    thickness_error : float, optional
        The standard uncertainty of `thickness` in m, which joins the covariance.

    Returns
    -------
    Measurement
        α in Np/m and the velocity in m/s, with their errors.
    """
    _check_thickness(thickness, thickness_error)
    check_ranges(velocity=velocity, echoes=echoes[1])
    if not 1 <= echoes[0] < echoes[1]:
        raise InputError("give two rising numbers from 1, such as 2 3", place=parameter("echoes"))
    setup, scan = setup or Setup(), Scan(waveform, thickness)
    if gates is None:
        windows = find_gates(scan, thickness, echoes, velocity)
    else:
        if len(gates) != 2:
            raise InputError("give it twice, once for each echo", place=parameter("gates"))
        windows = sorted(_given_gates(gates), key=lambda gate: gate.start)
        if windows[0].end > windows[1].start:
            raise InputError(f"the gates from {windows[0]} and from {windows[1]} overlap", place=parameter("gates"))
    peaks = [check_gate(scan, gate, f"the {nth} echo") for gate, nth in zip(windows, ("first", "second"), strict=True)]
    trips, rough = echoes[1] - echoes[0], peaks[1].time - peaks[0].time
    # Later echoes are not noise, even those too faint to have been found.
    train = [replace(peaks[1], time=peaks[0].time + trip * rough / trips) for trip in range(-1, 40)]
    touches = setup.diameter is not None and setup.path is None
    if touches and setup.diameter:  # Nor is the surface wave, at about half their speed.
        train.append(replace(peaks[0], time=peaks[0].time + (setup.diameter / thickness - echoes[0]) * rough / trips))
    quiet = quiet_samples(scan, windows, [*peaks, *train])
    shots = aligned(scan, windows[0])
    first, second = (GatedPulse(scan, shots, gate, quiet) for gate in windows)
    path = 2 * trips * thickness
    _check_speed(path / rough, thickness, rough)
    beam, cleared = Beam(setup, thickness, path / rough, echoes), (first, second)
    if beam.plate and (edges := find_edge_waves(scan, beam.plate, first, peaks[0], windows[1].end, echoes)):
        beam, rest = replace(beam, shear_ratio=edges[0]), replace(shots, shots=shots.shots - edges[1])
        cleared = GatedPulse(scan, rest, windows[0], quiet), GatedPulse(scan, rest, windows[1], quiet)
    elif touches and not beam.plate:
        warn("echoes so slow may be shear waves, so the beam is taken as a fluid's; in a thin plate that disturbs α")
    ratio = Ratio(*cleared, rough)
    frequency = (band or Band()).within(*ratio.usable)
    _say_if_under_a_wavelength("diameter", setup.diameter, frequency, beam.velocity)

    for _ in range(2):
        delay = ratio.delay(beam.spreading(ratio.whole_band))
        beam = replace(beam, velocity=path / delay.best)
    speed, kept = beam.velocity, setup.round_trip(beam.velocity)
    raw, gated = (one.spectrum(frequency) / other.spectrum(frequency) for one, other in ((first, second), cleared))
    loss = np.log(np.abs(gated * beam.spreading(frequency))) + trips * math.log(kept or 1.0)
    doubts = np.vstack([edge_errors(frequency, np.log(raw / gated) / path, loss / path), beam.doubt(frequency) / path])
    corrections = {
        "diffraction": "not made" if setup.diameter is None else "made",
        "reflection": "not made" if kept is None else "made",
    }
    check_attenuation(frequency, loss / path, speed)
    _say_what_is_uncorrected(corrections)
    low, high = USUAL_VELOCITIES if velocity is None else (velocity / 1.1, velocity * 1.1)
    if not low < speed < high:
        warn(
            f"echoes {delay.best / US:.4g} µs apart in {thickness / MM:g} mm give {speed:.0f} m/s, outside the "
            f"{low:.0f} to {high:.0f} expected of a longitudinal wave; check the thickness and the gates in the plot"
        )
    covariance = ratio.covariance(frequency, paired=True) / path**2 + doubts.T @ doubts
    curve = _curve(frequency, loss / path, covariance, thickness_error / thickness, False)
    delay = replace(delay, stderr=max(delay.stderr, ratio.delay_scatter()))
    speeds = _velocity(path, 0.0, delay, thickness_error / thickness)
    return Measurement(curve, speeds, delay.best, cleared, (shots, shots), corrections, np.log(np.abs(raw)) / path)


def measure_against(
    sample: Waveform,
    reference: Waveform,
    thickness: float,
    *,
    gates: Times | None = None,
    band: Band | None = None,
    reference_velocity: float | None = None,
    thickness_error: float = 0.0,
) -> Measurement:
    """Attenuation from one pass through a sample and one through a reference of the same metal and thickness.

    α = ln|X_reference / X_sample| / L is the sample's attenuation less the reference's. Diffraction and the
    faces' losses are the same in both and cancel.

    Parameters
    ----------
    sample, reference : Waveform
        The two traces, or their repeated shots.
    thickness : float
        L in m.
    gates : sequence of (float, float), optional
        The start and end in s, of both pulses or of the sample's and then the reference's. By default each
        trace's strongest pulse is gated.
    band : Band, optional
        The frequencies. By default, those at which both pulses stand above the noise.
    reference_velocity : float, optional
        In m/s. Without it the delay between the two gives no velocity.
    thickness_error : float, optional
        The standard uncertainty of `thickness` in m, which joins the covariance.

    Returns
    -------
    Measurement
        α in Np/m and the velocity in m/s, with their errors.
    """
    _check_thickness(thickness, thickness_error)
    check_ranges(reference_velocity=reference_velocity)
    scans = [Scan(reference, thickness), Scan(sample, thickness)]
    if gates is None:
        strongest = [scan.pulse_at(int(scan.envelope.argmax())) for scan in scans]
        windows = gates_round(strongest)
        for scan, pulse in zip(scans, strongest, strict=True):
            rivals = [other for other in scan.pulses if other.time > pulse.time and other.height > 0.1 * pulse.height]
            if rivals and abs(pulse.time) < thickness / POSSIBLE_VELOCITIES[1]:
                warn(
                    f"the gated pulse at {pulse.time / US:.3g} µs is too early to have crossed the sample: see the plot"
                )
    elif len(gates) in (1, 2):
        windows = _given_gates([gates[-1], gates[0]])
    else:
        raise InputError(
            "give it once for both traces, or for the sample and then the reference", place=parameter("gates")
        )
    peaks, pulses, waveforms = [], [], []
    for scan, gate, what in zip(scans, windows, ("the reference's pulse", "the sample's pulse"), strict=True):
        peaks.append(check_gate(scan, gate, what))
        waveforms.append(aligned(scan, gate))
        pulses.append(GatedPulse(scan, waveforms[-1], gate, quiet_samples(scan, [gate], peaks[-1:])))
    ratio = Ratio(pulses[0], pulses[1], peaks[1].time - peaks[0].time)
    frequency, delay = (band or Band()).within(*ratio.usable), ratio.delay()
    speed = reference_velocity or NOMINAL_VELOCITY
    alpha = np.log(np.abs(pulses[0].spectrum(frequency) / pulses[1].spectrum(frequency))) / thickness
    check_attenuation(frequency, alpha, speed)
    _say_if_under_a_wavelength("thickness", thickness, frequency, speed)
    transit = thickness / speed
    if abs(delay.best) > 0.05 * transit:
        warn(
            f"the sample's pulse is {delay.best / US:+.3g} µs from the reference's. Unless the triggers differ, so do "
            "the velocities or thicknesses, and then diffraction and reflection losses do not cancel"
        )
    known = reference_velocity is not None and min(delay.best, delay.group) > -transit
    velocity = _velocity(thickness, transit, delay, thickness_error / thickness) if known else None
    if velocity is not None:
        _check_speed(velocity.value, thickness, delay.best)
    curve = _curve(
        frequency, alpha, ratio.covariance(frequency, paired=False) / thickness**2, thickness_error / thickness, True
    )
    corrections = {"diffraction": "cancels", "reflection": "cancels"}
    return Measurement(
        curve, velocity, delay.best, (pulses[0], pulses[1]), (waveforms[0], waveforms[1]), corrections, alpha
    )
