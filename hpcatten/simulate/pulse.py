"""The traction on the left end, and the band that it excites."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import InputError, warn

PAPER_CENTRES = (5e6, 10e6)

VALID_LEVEL = 0.2
"""The valid band is where the spectrum keeps this share of its peak. For the paper's pulse it ends at 16.1 MHz."""

SILENT_LEVEL = 1e-4
"""Below this share of its peak, a pulse or a spectrum counts as nothing."""


@dataclass(frozen=True, eq=False)
class Pulse:
    """A load that starts from rest at time 0.

    Attributes
    ----------
    traction : the push in Pa at given times in s.
    peak_time : when it is strongest, in s.
    length : the shortest window around the peak that holds it, in s.
    frequency, level : its amplitude spectrum over its peak, on a fine grid in Hz.
    """

    traction: Callable[[np.ndarray], np.ndarray]
    peak_time: float
    length: float
    frequency: np.ndarray
    level: np.ndarray

    @property
    def valid_band(self) -> tuple[float, float]:
        """The outermost frequencies at `VALID_LEVEL`, and no less than one cycle in the pulse's length."""
        strong = self.frequency[self.level >= VALID_LEVEL]
        return float(min(max(strong[0], 1 / self.length), strong[-1] / 2)), float(strong[-1])

    @property
    def top_frequency(self) -> float:
        """Above this the pulse holds nothing, so traces need not sample it."""
        return float(self.frequency[self.level >= SILENT_LEVEL][-1])

    def level_at(self, frequency: np.ndarray) -> np.ndarray:
        """The spectrum over its peak."""
        return np.interp(frequency, self.frequency, self.level, right=0.0)


def ricker_pulse(centres: Sequence[float] = PAPER_CENTRES) -> Pulse:
    """The sum of wavelets (1 − 2s) exp(−s) Pa, s = (π f₀ (t − t₀))², for centre frequencies f₀ in Hz.

    t₀ = 1.25 / min f₀, when the widest wavelet starts from 6e-6 of its peak. A wavelet's spectrum is
    proportional to f² / f₀³ · exp(−f² / f₀²).
    """
    delay = 1.25 / min(centres)

    def traction(time: np.ndarray) -> np.ndarray:
        phases = ((np.pi * centre * (time - delay)) ** 2 for centre in centres)
        return np.sum([(1 - 2 * s) * np.exp(-s) for s in phases], axis=0)

    frequency = np.geomspace(min(centres) / 100, 5 * max(centres), 8000)
    level = np.sum([frequency**2 / centre**3 * np.exp(-((frequency / centre) ** 2)) for centre in centres], axis=0)
    return Pulse(traction, delay, 2 * delay, frequency, level / level.max())


def sampled_pulse(time: np.ndarray, values: np.ndarray) -> Pulse:
    """A pulse through samples at rising `time` in s, scaled to a peak of 1 Pa.

    Its baseline and the silence at both ends are dropped. What lies above twice the valid band is faded out by
    three times it, since noise there would alias in the decimated traces.
    """
    if len(time) < 8 or not (np.isfinite(values).all() and (np.diff(time) > 0).all()):
        raise InputError("a pulse needs at least 8 finite values at rising times")
    step = (time[-1] - time[0]) / (len(time) - 1)
    values = _without_silence(np.interp(time[0] + step * np.arange(len(time)), time, values))
    size = 1 << int(np.ceil(np.log2(16 * len(values))))
    frequency, spectrum = np.fft.rfftfreq(size, step), np.fft.rfft(np.pad(values, (size // 4, 0)), size)
    edge = frequency[np.abs(spectrum) >= VALID_LEVEL * np.abs(spectrum).max()][-1]
    if edge > 0.4 / step:
        raise InputError("the pulse is sampled too coarsely, or is noise: its spectrum is still strong near Nyquist")
    spectrum *= np.cos(np.pi / 2 * np.clip(frequency / edge - 2, 0, 1)) ** 2
    # Padding the spectrum interpolates without adding frequencies; 200 points a period then allow straight lines.
    finer = int(np.ceil(200 * edge * step))
    smooth = np.fft.irfft(spectrum, size * finer)
    smooth /= np.abs(smooth).max()
    smooth = smooth[_span(smooth, SILENT_LEVEL)]
    times = np.arange(len(smooth)) * step / finer
    peak, held = times[np.abs(smooth).argmax()], times[_span(smooth, 10 * SILENT_LEVEL)]
    length = 2 * max(peak - held[0], held[-1] - peak)
    level = np.abs(spectrum) / np.abs(spectrum).max()
    return Pulse(lambda at: np.interp(at, times, smooth, 0.0, 0.0), float(peak), float(length), frequency, level)


def _span(values: np.ndarray, level: float) -> slice:
    """From the first value that is as large as `level` to the last."""
    loud = np.flatnonzero(np.abs(values) >= level)
    return slice(loud[0], loud[-1] + 1)


def _without_silence(values: np.ndarray) -> np.ndarray:
    """The stretch that stands above the noise of the record's quieter end, with some room on each side."""
    count = max(2, len(values) // 20)
    quiet = min(values[:count], values[-count:], key=np.std)
    values = values - np.median(quiet)
    peak = np.abs(values).max()
    if peak == 0:
        raise InputError("the pulse is flat")
    if max(abs(values[0]), abs(values[-1])) > 0.05 * peak:
        warn("the pulse file does not start and end at rest; the jump at its end becomes part of the load")
    loud = _span(values, min(max(SILENT_LEVEL * peak, 6 * float(np.std(quiet))), 0.1 * peak))
    room = (loud.stop - loud.start) // 4
    return values[max(loud.start - room, 0) : loud.stop + room]
