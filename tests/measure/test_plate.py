"""The elastic plate's echoes and edge waves: against a fluid's, and against a finite-element disc."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hpcatten.errors import HpcattenWarning
from hpcatten.formats.waveform import Waveform, read_waveform
from hpcatten.measure.ascan import Band, measure_echoes
from hpcatten.measure.corrections import Setup, lommel
from hpcatten.measure.plate import Plate
from hpcatten.simulate import make_plan
from tests.measure.synthetic import THICKNESS, VELOCITY, alpha, echoes, recorded
from tests.measure.test_corrections import rayleigh
from validation.pulse_echo.uniform import SPEED, uniform_case, uniform_scan

pytestmark = pytest.mark.filterwarnings("ignore::hpcatten.errors.HpcattenWarning")


def simulated(*plate):
    plan = make_plan(uniform_case(*plate))
    time = plan.timeline.time
    return Waveform(time[0], time[1] - time[0], uniform_scan(plan)[None].astype(float))


@given(st.floats(8, 100), st.floats(2, 8), st.floats(5, 25), st.integers(1, 3))
def test_without_shear_the_beam_is_the_rayleigh_integral(thickness_mm, radius_mm, frequency_mhz, echo):
    """A piston that is pressed differs from one that is moved by a factor cos²θ, for the rays from rim to rim."""
    thickness, radius, frequency = thickness_mm * 1e-3, radius_mm * 1e-3, np.array([frequency_mhz * 1e6])
    wavenumber, path = 2 * np.pi * frequency / VELOCITY, 2 * echo * thickness
    found = Plate(thickness, radius, VELOCITY, 1e-3).beam(frequency, echo)
    obliquity = 0.5 * (2 * radius / path) ** 2 * np.sqrt(path / wavenumber) / radius + 2 / (wavenumber * path)
    assert found == pytest.approx(rayleigh(wavenumber, radius, path), abs=1e-3 + obliquity[0])


def test_a_disc_on_a_uniform_solid_reads_no_loss_where_lommel_reads_much():
    """The trace is that of the thick plate of `validation.pulse_echo.uniform`, by finite elements."""
    scan, band = read_waveform(Path(__file__).with_name("uniform_plate.csv")), Band(1.4e6, 3.8e6, 13)
    with pytest.warns(HpcattenWarning, match="waves from the transducer's rim fall inside the gates"):
        found = measure_echoes(scan, 10e-3, setup=Setup(diameter=6.35e-3), band=band)
    first, second = (lommel(SPEED / found.curve.frequency * path / 3.175e-3**2) for path in (0.02, 0.04))
    assert found.curve.alpha == pytest.approx(np.zeros(13), abs=0.5)
    assert np.abs(found.uncorrected + np.log(np.abs(second / first)) / 0.02).max() > 2
    assert found.velocity.value == pytest.approx(SPEED, rel=0.002)


@pytest.mark.parametrize("shear_ratio", [0.41, 0.5, 0.6])
def test_edge_waves_are_taken_out_whatever_the_shear_speed(shear_ratio):
    """At 0.5 the shear wave comes back together with the second echo."""
    scan = simulated((7, 4), 4, 35, 5, shear_ratio)
    curve = measure_echoes(scan, 7e-3, setup=Setup(diameter=4e-3, strip=True), band=Band(3e6, 8e6, 11)).curve
    assert np.abs(curve.alpha).max() < 0.5


def test_edge_waves_that_hide_in_a_gate_get_a_warning():
    with pytest.warns(HpcattenWarning, match="may hide inside the gates"):
        measure_echoes(simulated((3.5, 3), 3, 35, 5, 0.39), 3.5e-3, setup=Setup(diameter=3e-3, strip=True))


def test_nothing_is_taken_from_a_trace_that_has_no_edge_waves():
    plate = Plate(THICKNESS, 3e-3, VELOCITY, 0.54)
    trace = recorded(
        echoes(beam=lambda f, number: np.append(0, plate.beam(f[1:], number)), length=1200, count=3), noise=1e-4
    )
    curve = measure_echoes(trace, THICKNESS, setup=Setup(diameter=6e-3), band=Band(4e6, 11e6, 8)).curve
    assert curve.alpha == pytest.approx(alpha(curve.frequency), abs=0.1)


def test_a_shear_transducer_keeps_lommels_beam():
    trace = recorded(echoes(velocity=3200, count=3))
    with pytest.warns(HpcattenWarning, match="may be shear waves"):
        found = measure_echoes(trace, THICKNESS, setup=Setup(diameter=6e-3), velocity=3200)
    first, second = (lommel(found.velocity.value / found.curve.frequency * path / 3e-3**2) for path in (0.02, 0.04))
    assert found.curve.alpha - found.uncorrected == pytest.approx(np.log(np.abs(second / first)) / 0.02)


def test_the_velocitys_error_counts_its_change_from_spot_to_spot():
    speeds = VELOCITY * (1 + 1e-3 * np.random.default_rng(0).standard_normal(8))
    found = measure_echoes(recorded(np.array([echoes(velocity=one) for one in speeds]), noise=1e-3, shots=8), THICKNESS)
    assert found.velocity.stderr == pytest.approx(speeds.std(ddof=1) / np.sqrt(8), rel=0.1)
