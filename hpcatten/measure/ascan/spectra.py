"""The spectrum of a gated pulse, and how far noise moves it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ...errors import InputError, parameter, warn
from ...formats.waveform.sampled import Waveform
from .pulses import Gate, Pulse, Scan

MOST_TERMS = 20_000_000
"""Of frequencies times samples in a gate."""
NOISE_PULSES = 24
"""The noise is measured over at most this many pulse lengths, nearest the echoes first."""


def aligned(scan: Scan, gate: Gate) -> Waveform:
    """The shots, each moved in time to match their mean within `gate`: trigger jitter would read as attenuation.

    Shots too noisy to be timed one by one stay as they are, since aligning noise would make a pulse out of it.
    """
    if len(scan.waveform.shots) == 1:
        return scan.waveform
    waveform = replace(scan.waveform, shots=scan.waveform.shots_at_time(), offsets=None)
    shots, span = waveform.shots - waveform.shots.mean(axis=1, keepdims=True), scan.span(gate.start, gate.end)
    gated = shots[:, span] * gate.weights(scan.time[span])
    size, finer = 2 * gated.shape[1], 8
    spectra = fft.rfft(gated, size)
    template, shifts = spectra[0], np.zeros(len(shots))
    turn = 2j * np.pi * fft.rfftfreq(size)
    for _ in range(2):
        for index, spectrum in enumerate(spectra):
            correlation = fft.irfft(spectrum * template.conj(), finer * size)
            peak = int(correlation.argmax())
            left, top, right = correlation.take([peak - 1, peak, peak + 1], mode="wrap")
            vertex = (left - right) / (2 * (left - 2 * top + right)) if left + right < 2 * top else 0.0
            shifts[index] = ((peak + vertex) / finer + size / 2) % size - size / 2
        moved = spectra * np.exp(turn * shifts[:, None])
        template = moved.mean(axis=0)
    if np.linalg.norm(moved - template) > 0.5 * np.sqrt(len(shots)) * np.linalg.norm(template):
        return waveform
    turn = 2j * np.pi * fft.rfftfreq(shots.shape[1])
    shifts -= shifts.mean()
    for index, shift in enumerate(shifts):
        shots[index] = fft.irfft(fft.rfft(shots[index]) * np.exp(turn * shift), shots.shape[1])
    return replace(waveform, shots=shots)


def quiet_samples(scan: Scan, gates: Sequence[Gate], pulses: Sequence[Pulse]) -> np.ndarray:
    """Where the trace holds only noise: outside the `pulses` and anything else that rivals a gated echo.

    Scatter from the grains counts as noise, so the samples come from after the first echo where there are enough.
    """
    weakest = min(scan.envelope[scan.span(gate.start, gate.end)].max() for gate in gates)
    quiet = np.ones(len(scan.time), bool)
    for pulse in [*pulses, *(pulse for pulse in scan.pulses if pulse.height > 0.2 * weakest)]:
        quiet[scan.span(pulse.time - 1.3 * pulse.before, pulse.time + 1.3 * pulse.after)] = False
    length = max(pulse.before + pulse.after for pulse in pulses) / scan.step
    if (later := quiet & (scan.time > gates[0].start)).sum() > 8 * length:
        quiet = later
    if quiet.sum() < max(16, length / 2):
        warn("the pulses fill the record, so the noise was taken from their tails and may be overstated")
        quiet = scan.envelope <= np.quantile(scan.envelope, 0.2)
    index = np.flatnonzero(quiet)
    distance = np.abs(scan.time[index] - (gates[0].start + gates[-1].end) / 2)
    return np.sort(index[np.argsort(distance, kind="stable")[: max(int(NOISE_PULSES * length), 64)]])


class GatedPulse:
    """One gate of the mean of some shots, with the noise that lies on it. `quiet` is from `quiet_samples`."""

    def __init__(self, scan: Scan, waveform: Waveform, gate: Gate, quiet: np.ndarray) -> None:
        span = scan.span(gate.start, gate.end)
        self.gate, self.step, self.time = gate, scan.step, scan.time[span]
        self.weights = gate.weights(self.time)
        self.size = fft.next_fast_len(8 * len(self.time), real=True)
        self.grid = fft.rfftfreq(self.size, self.step)
        near = quiet[np.argsort(np.abs(scan.time[quiet] - self.time.mean()), kind="stable")[: 2 * len(self.time)]]
        shots = waveform.shots[:, span] - waveform.shots[:, near].mean(axis=1, keepdims=True)
        self.shots = shots * self.weights
        self.values = self.shots.mean(axis=0)
        self.noise_power = np.maximum(self._noise_power(waveform.values, quiet), self._rounding(scan, quiet))

    def _noise_power(self, values: np.ndarray, quiet: np.ndarray) -> np.ndarray:
        """The noise's power spectrum on `grid`, scaled so that white noise gives its variance.

        It is the mean periodogram of the quiet stretches, in tapered pieces up to half a gate long.
        """
        stretches = np.split(quiet, np.flatnonzero(np.diff(quiet) > 1) + 1)
        sizes = [len(stretch) for stretch in stretches]
        length = min(max(len(self.time) // 2, 16), int(np.median(np.repeat(sizes, sizes))))
        taper = np.hanning(length + 2)[1:-1]
        # A stretch's own mean is taken out, not a piece's, which would hide the noise at the low end of the band.
        pieces = [
            sliding_window_view(values[stretch] - values[stretch].mean(), length)[:: max(length // 3, 1)]
            for stretch in stretches
            if len(stretch) >= length
        ]
        spectra = fft.rfft(np.concatenate(pieces) * taper, self.size)
        return (np.abs(spectra) ** 2).mean(axis=0) / (taper @ taper)

    def _rounding(self, scan: Scan, quiet: np.ndarray) -> float:
        """The power of the rounding error, which a pulse has even if the quiet trace shows none.

        Noise makes it white and lets shots average it out. Without it, it lasts while the signal stays on a level.
        """
        shots, power = scan.waveform.shots, scan.level**2 / 12
        if shots[0, quiet].var() > power:
            return power / len(shots)
        pulse = shots[0, scan.span(self.gate.start, self.gate.end)]
        dwell = int((pulse != np.median(pulse)).sum()) / max(int(np.count_nonzero(np.diff(pulse))), 1)
        return max(power * max(dwell, 1.0), (1e-7 * np.ptp(shots)) ** 2)

    def on_grid(self, frequency: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The spectrum's modulus and the noise's root mean square, interpolated: for choosing a band and plotting."""
        modulus = np.abs(fft.rfft(self.values, self.size)) * self.step
        noise = np.sqrt(self.noise_power * (self.weights @ self.weights)) * self.step
        return np.interp(frequency, self.grid, modulus), np.interp(frequency, self.grid, noise)

    def _waves(self, frequency: np.ndarray) -> np.ndarray:
        if len(frequency) * len(self.time) > MOST_TERMS:
            cause = f"{len(frequency):,} frequencies from a gate of {len(self.time):,} samples"
            raise InputError(
                f"{cause} are past the limit of {MOST_TERMS:,} terms; narrow the gate or lower {parameter('points')}"
            )
        return np.exp(-2j * np.pi * np.outer(frequency, self.time)) * self.step

    def spectrum(self, frequency: np.ndarray) -> np.ndarray:
        """X(f) = ∫ w x exp(−iωt) dt, with the record's own t."""
        return self._waves(frequency) @ self.values

    def departures(self, frequency: np.ndarray) -> np.ndarray:
        """(shots, frequencies): each shot's δX / X, which to first order is its departure from ln X."""
        waves = self._waves(frequency)
        return (self.shots - self.values) @ waves.T / (waves @ self.values)

    def covariance(self, frequency: np.ndarray) -> np.ndarray:
        """That of ln|X| from noise. To first order δ ln|X| = Re(δX / X), which is linear in the samples."""
        waves = self._waves(frequency)
        slope = (waves / (waves @ self.values)[:, None]).real
        size = fft.next_fast_len(2 * len(self.time), real=True)
        power = np.interp(fft.rfftfreq(size, self.step), self.grid, self.noise_power) * 2 / size
        power[[0, -1] if size % 2 == 0 else [0]] /= 2
        response = fft.rfft(slope * self.weights, size) * np.sqrt(power)
        return (response @ response.conj().T).real
