"""The ratio of two pulses' spectra, over the band in which both stand above the noise."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...errors import InputError, warn
from ...units import MHZ
from .clipping import runs
from .delay import Delay, fit_delay
from .spectra import GatedPulse

ABOVE_NOISE = 5.0
"""Within the band both spectra are this many times the noise (14 dB)."""
ABOVE_LEAKAGE = 0.02
"""And this share of their own peaks (−34 dB), below which the gate's ends shape them."""


@dataclass(frozen=True)
class Band:
    """The frequencies that are asked for, in Hz. What is left at None follows from the noise."""

    lowest: float | None = None
    highest: float | None = None
    points: int | None = None

    def within(self, low: float, high: float) -> np.ndarray:
        """Those of them that lie between `low` and `high`."""
        start, end = self.lowest or low, self.highest or high
        frequency: np.ndarray
        if self.points or (self.lowest and self.highest):
            frequency = np.linspace(start, end, self.points or 49)
        else:  # Round numbers, at least 24 of them.
            most = max(min(end, high) - max(start, low), 1.0) / 24
            decade = 10.0 ** math.floor(math.log10(most))
            step = decade * max(digit for digit in (1, 2, 2.5, 5) if digit * decade <= most * (1 + 1e-9))
            frequency = step * np.arange(math.ceil(max(start, low) / step), math.floor(min(end, high) / step) + 1)
        kept = frequency[(frequency >= low) & (frequency <= high) & (start <= end)]
        usable = f"only {low / MHZ:.3g} to {high / MHZ:.3g} MHz stands above the noise"
        if not kept.size:
            raise InputError(f"{usable}, and none of the frequencies asked for lies there")
        if start < low or end > high:
            warn(f"{usable}; the other frequencies were left out")
        return kept


def _usable_band(pulses: Sequence[GatedPulse]) -> tuple[float, float]:
    """The unbroken stretch of frequencies in which both pulses stand above the noise; of several, the strongest."""
    frequency = min((pulse.grid for pulse in pulses), key=lambda grid: grid[-1])
    inside = (frequency > 2 / max(pulse.gate.length for pulse in pulses)) & (frequency < 0.9 * frequency[-1])
    margin = np.where(inside, np.inf, 0)
    for pulse in pulses:
        modulus, noise = pulse.on_grid(frequency)
        floor = np.maximum(ABOVE_NOISE * noise, ABOVE_LEAKAGE * modulus[inside].max(initial=0))
        margin = np.minimum(margin, modulus / floor)
    stretches = [(start, end) for start, end in zip(*runs(margin > 1), strict=True) if end - start > 3]
    if not stretches:
        raise InputError("at no frequency do both echoes stand above the noise; average more shots or raise the gain")
    start, end = max(stretches, key=lambda stretch: margin[slice(*stretch)].sum())
    return float(frequency[start]), float(frequency[end - 1])


class Ratio:
    """The later pulse's spectrum over the earlier one's."""

    def __init__(self, first: GatedPulse, second: GatedPulse, rough_delay: float) -> None:
        self.first, self.second, self.rough_delay = first, second, rough_delay
        self.usable = _usable_band((first, second))
        self.whole_band = np.linspace(*self.usable, 64)
        self.ratio = second.spectrum(self.whole_band) / first.spectrum(self.whole_band)
        # Frequencies closer than one over a gate's length share their noise, so each counts for less.
        self.phase_variance = np.zeros(len(self.whole_band))
        for pulse in (first, second):
            modulus, noise = pulse.on_grid(self.whole_band)
            sharing = 1 / (np.diff(self.whole_band)[0] * pulse.step * (pulse.weights @ pulse.weights))
            self.phase_variance += (noise / modulus) ** 2 / 2 * max(sharing, 1.0)

    def delay(self, beam: np.ndarray | float = 1.0) -> Delay:
        return fit_delay(self.whole_band, self.ratio / beam, self.phase_variance, self.rough_delay)

    def delay_scatter(self) -> float:
        """The standard error of the phase delay from its scatter between the shots of one trace; 0 for one shot."""
        if (count := len(self.first.shots)) == 1:
            return 0.0
        phase = (self.second.departures(self.whole_band) - self.first.departures(self.whole_band)).imag
        omega = 2 * np.pi * self.whole_band
        return float(np.std(np.average(phase / omega, 1, omega**2 / self.phase_variance), ddof=1) / np.sqrt(count))

    def covariance(self, frequency: np.ndarray, paired: bool) -> np.ndarray:
        """Of ln |ratio|: from the noise, plus the scatter between shots where it is more than noise explains."""
        one, other = (pulse.covariance(frequency) for pulse in (self.first, self.second))
        first_shots, second_shots = (pulse.departures(frequency).real for pulse in (self.first, self.second))
        covariance = one + other
        for noise, shots in (
            [(one + other, first_shots - second_shots)] if paired else [(one, first_shots), (other, second_shots)]
        ):
            if len(shots) > 1:
                scatter = shots.T @ shots / (len(shots) * (len(shots) - 1))
                if np.mean(np.diag(scatter) / np.diag(noise)) > 1.5 + 3 / len(shots):
                    covariance = covariance + scatter
        return covariance
