import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hpcatten.errors import InputError
from hpcatten.simulate.pulse import ricker_pulse, sampled_pulse


def test_the_papers_pulse_covers_the_papers_band():
    pulse = ricker_pulse()
    assert pulse.peak_time == pytest.approx(0.25e-6)
    assert pulse.length == pytest.approx(0.5e-6)
    assert pulse.valid_band[0] < 4e6
    assert 16e6 < pulse.valid_band[1] < 16.5e6


@given(st.lists(st.floats(1e6, 1e7), min_size=1, max_size=3))
def test_the_stated_spectrum_is_that_of_the_load(centres):
    pulse = ricker_pulse(centres)
    time = np.arange(1 << 15) * 5e-9
    spectrum = np.abs(np.fft.rfft(pulse.traction(time)))
    assert np.allclose(pulse.level_at(np.fft.rfftfreq(len(time), 5e-9)), spectrum / spectrum.max(), atol=5e-4)


@given(st.floats(2e6, 2e7), st.floats(-1e-5, 1e-5), st.floats(1e-3, 1e3), st.floats(-1, 1))
def test_a_sampled_pulse_is_the_same_whatever_its_origin_scale_and_baseline(centre, origin, scale, baseline):
    ricker = ricker_pulse([centre])
    time = np.arange(-60, 200) / (12 * centre)
    pulse = sampled_pulse(time + origin, scale * (ricker.traction(time) + baseline))
    around = np.linspace(-1, 1, 101) / centre
    assert np.allclose(pulse.traction(pulse.peak_time + around), ricker.traction(ricker.peak_time + around), atol=0.02)
    assert pulse.valid_band[1] == pytest.approx(ricker.valid_band[1], rel=0.02)


def test_noise_in_a_pulse_does_not_reach_the_top_of_the_spectrum():
    time = np.arange(4000) * 1e-9
    noisy = ricker_pulse([5e6]).traction(time - 1e-6) + np.random.default_rng(0).normal(0, 0.005, len(time))
    pulse = sampled_pulse(time, noisy)
    assert pulse.top_frequency < 32e6
    assert pulse.length < 1e-6


@pytest.mark.parametrize(
    ("values", "cause"), [(np.ones(50), "flat"), (np.ones(3), "at least 8"), (np.eye(50)[25], "too coarsely")]
)
def test_a_useless_pulse_is_refused(values, cause):
    with pytest.raises(InputError, match=cause):
        sampled_pulse(np.arange(len(values)) * 1e-9, values)
