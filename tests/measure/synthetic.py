"""Pulse-echo traces with a known attenuation, built in the frequency domain."""

import numpy as np

from hpcatten.formats.waveform import Waveform

THICKNESS = 10e-3
VELOCITY = 5900.0
DENSITY = 7850.0
STEEL_IN_WATER = (DENSITY * VELOCITY - 998 * 1482) / (DENSITY * VELOCITY + 998 * 1482)


def alpha(frequency):
    return 30 * (frequency / 10e6) ** 2


def echoes(
    *,
    immersion=False,
    count=6,
    thickness=THICKNESS,
    velocity=VELOCITY,
    centre=8e6,
    bandwidth=0.35,
    rate=100e6,
    length=4000,
    kept=1.0,
    law=alpha,
    beam=lambda frequency, number: 1.0,
    head=None,
    first=None,
):
    """A clean trace whose first back wall peaks near 1. `head` is the transmitted pulse or the front face's echo."""
    frequency = np.fft.rfftfreq(length, 1 / rate)
    pulse = frequency / centre * np.exp(-0.5 * ((frequency - centre) / (bandwidth * centre)) ** 2 + 0.7j)
    trip = 2 * thickness / velocity
    start = first - trip if first is not None else 12e-6 if immersion else 0.3e-6
    if immersion:
        kept = STEEL_IN_WATER**2

    def arrival(number):
        loss = np.exp(-2 * number * thickness * law(frequency)) * kept ** (number - 1) * beam(frequency, number)
        return np.fft.irfft(pulse * loss * np.exp(-2j * np.pi * frequency * (start + number * trip)), length)

    trace = sum(arrival(number) for number in range(1, count + 1))
    if head is None:
        head = -1 / (1 - kept) if immersion else 0.0
    front = np.fft.irfft(pulse * np.exp(-2j * np.pi * frequency * start), length)
    return (trace + head * front) / np.abs(arrival(1)).max()


def recorded(clean, *, noise=0.0, scale=None, offset=0.0, shots=1, seed=0, rate=100e6):
    """As an oscilloscope keeps it: with noise and an offset, and in 8 bits over ±`scale`."""
    values = clean + offset + noise * np.random.default_rng(seed).standard_normal((shots, np.shape(clean)[-1]))
    if scale is not None:
        values = np.clip(np.round(values / scale * 128), -128, 127) * scale / 128
    return Waveform(0.0, 1 / rate, values)
