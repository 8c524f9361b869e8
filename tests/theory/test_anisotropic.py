"""The theory of metal that is not plain, against closed forms, a direct sum and simulation."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from scipy.special import eval_legendre

from hpcatten.case import case_from_tables
from hpcatten.errors import HpcattenWarning, InputError
from hpcatten.material import Crystal, crystal_named, rotate_stiffness, voigt
from hpcatten.material.fabric import Fabric, Phase
from hpcatten.material.twins import Twins
from hpcatten.microstructure import load_polycrystal
from hpcatten.polycrystal import Labels, Polycrystal
from hpcatten.theory import (
    GeneratedGrains,
    Incidence,
    MeasuredGrains,
    attenuation,
    backscatter,
    corrected,
    equal_grains,
    exponential,
    fabric_wave,
    predict,
)
from hpcatten.theory.anisotropic.harmonics import DEGREES, degrees, harmonics
from validation.fabrics.cases import CASES, case_named
from validation.fabrics.simulate import simulated_curve

pytestmark = pytest.mark.filterwarnings("ignore::hpcatten.errors.HpcattenWarning")

NICKEL, FREQUENCY = crystal_named("nickel"), np.array([1e6, 5e6, 15e6, 40e6])
TWINS = {"spacing_um": 40, "fraction": 0.4}


def wave_in(phase, correlation, frequency=FREQUENCY, stretch=None, **incidence):
    return fabric_wave(GeneratedGrains(Fabric((phase,), stretch), [correlation], Incidence(**incidence)), frequency)


def case_of(size, theory=(), material="nickel", diameter=100, **keys):
    grains = {"size_mm": size, "families": [{"diameter_um": diameter}]} | keys
    tables = {"material": {"name": material}, "microstructure": grains, "band": {"points": 5}}
    return case_from_tables(tables | {"theory": {"model": "corrected", **dict(theory)}})


def gap(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


def test_the_harmonics_obey_the_addition_theorem():
    first, second = Rotation.random(2, 1).apply([0, 0, 1])
    sums = np.bincount(degrees(3), harmonics(np.array([first, second])).prod(axis=0))
    assert sums == pytest.approx((2 * DEGREES + 1) * eval_legendre(DEGREES, first @ second))


@pytest.mark.parametrize(("dimension", "wave", "axis"), [(2, "L", "y"), (2, "T", "x"), (3, "L", "x"), (3, "T", "z")])
def test_plain_grains_give_the_plain_theory(dimension, wave, axis):
    grains, incidence = equal_grains(100e-6, dimension), {"dimension": dimension, "wave": wave, "axis": axis}
    problem = NICKEL, grains, FREQUENCY, dimension, wave
    for model, alpha in (("born", attenuation(*problem)), ("corrected", corrected(*problem).alpha)):
        found = wave_in(Phase("", NICKEL), grains, model=model, **incidence)
        assert found.alpha == pytest.approx(alpha, rel=3e-3)
        assert found.backscatter == pytest.approx(backscatter(*problem, model), rel=3e-3)


@pytest.mark.parametrize("stretch", [None, (2.0, 1.0, 0.5), (0.25, 2.0, 2.0)])
def test_backscatter_is_roses(stretch):
    """For cubic crystals Var[C33] = 16 ν² / 525, and exp(−r/a) has the transform 8π a³ / (1 + q² a²)²."""
    (c11, c12, _, _, _, _), length, medium = NICKEL.stiffness[0], 40e-6, voigt(NICKEL)
    variance, k = 16 * (c11 - c12 - 2 * NICKEL.stiffness[3, 3]) ** 2 / 525, 2 * np.pi * FREQUENCY / medium.speed("L")
    spectrum = 8 * np.pi * length**3 / (1 + (2 * k * length * (stretch or [1])[0]) ** 2) ** 2
    rose = (k**2 / (4 * np.pi * NICKEL.density * medium.speed("L") ** 2)) ** 2 * variance * spectrum
    found = wave_in(Phase("", NICKEL), exponential(length), stretch=stretch, model="born").backscatter
    assert found == pytest.approx(rose, rel=1e-3)
    if stretch is None:
        assert backscatter(NICKEL, exponential(length), FREQUENCY) == pytest.approx(rose, rel=1e-3)
        tables = {"material": {"name": "nickel"}, "band": {"min_mhz": 5, "max_mhz": 15, "points": 2}}
        case = case_from_tables(tables | {"theory": {"correlation": "exponential", "length_um": 40, "dimension": 3}})
        assert predict(case).curve.columns["backscatter_per_m_sr"] == pytest.approx(rose[1:3], rel=1e-3)


@settings(max_examples=6)
@given(st.lists(st.floats(0.4, 2.5), min_size=3, max_size=3), st.sampled_from("xyz"))
def test_long_waves_see_a_grains_volume_and_short_ones_its_length(stretch, axis):
    stretch = tuple(np.divide(stretch, np.prod(stretch) ** (1 / 3)))
    frequency, grains = np.array([1e4, 4e9]), exponential(40e-6)
    found = wave_in(Phase("", NICKEL), grains, frequency, stretch, axis=axis, model="born").alpha
    assert found / attenuation(NICKEL, grains, frequency, 3) == pytest.approx([1, stretch["xyz".index(axis)]], rel=0.02)


@pytest.mark.parametrize("fraction", [0.2, 0.5])
def test_fine_twins_leave_what_their_correlation_says(fraction):
    """A Σ3 twin's stiffness has the correlation −13/27 with its parent's."""
    grains, frequency = equal_grains(100e-6, 3), np.array([1e6, 1e7])
    plain = attenuation(NICKEL, grains, frequency, 3)
    fine, coarse = (
        wave_in(Phase("", NICKEL, twins=Twins(s, fraction)), grains, frequency, model="born") for s in (1e-7, 1)
    )
    assert fine.alpha / plain == pytest.approx([1 - 2 * fraction * (1 - fraction) * (1 + 13 / 27)] * 2, rel=0.01)
    assert coarse.alpha == pytest.approx(plain, rel=0.01)


def test_phases_of_one_shear_modulus_scatter_as_a_fluids_do():
    """Only monopoles radiate, into L alone: α = k⁴ Var[K] V / (8π M²) at low frequency."""
    solids = [Crystal.cubic(m, m - 80e9, 40e9, 5000) for m in (140e9, 150e9)]
    fabric, grains = Fabric((Phase("", solids[0], 0.7), Phase("", solids[1], 0.3))), exponential(20e-6)
    k = 2 * np.pi * 1e5 * np.sqrt(5000 / 143e9)
    alpha = k**4 * 0.21 * 1e20 * grains.integral(3) / (8 * np.pi * 143e9**2)
    for model, tolerance in (("born", 1e-3), ("corrected", 0.08)):
        found = fabric_wave(GeneratedGrains(fabric, [grains] * 2, Incidence(model=model)), 1e5)
        assert (found.alpha[0], found.alpha_to_l[0]) == pytest.approx((alpha, alpha), rel=tolerance)


def test_a_raster_gives_the_direct_sum_over_its_cells():
    """One slanting grain in a uniform solid, by Born's integral of the periodogram."""
    x, y = np.indices((400, 400)) - 200
    inside, euler, medium = (x + y) ** 2 + 6 * (x - y) ** 2 < 250, np.array([[0, 0, 0], [0.3, 0.5, 1]]), voigt(NICKEL)
    grains = Polycrystal(inside.astype(np.int32), euler, 12e-6, labels=Labels.of_phases(np.arange(2)))
    fabric = Fabric((Phase("", Crystal(medium.stiffness, NICKEL.density)), Phase("", NICKEL)))
    found = fabric_wave(MeasuredGrains(grains, fabric, Incidence(2, model="born")), FREQUENCY[:3]).alpha
    stress = (rotate_stiffness(NICKEL.stiffness, Rotation.from_euler("ZXZ", euler[1]).as_matrix()) - medium.stiffness)[
        0
    ]
    turn = np.linspace(0, 2 * np.pi, 360, endpoint=False)
    c, s, omega, total = np.cos(turn), np.sin(turn), 2 * np.pi * FREQUENCY[:3, None, None], 0
    k = omega / medium.speed("L")
    for wave, strain in (("L", [c * c, s * s, 2 * c * s]), ("T", [-s * c, s * c, c * c - s * s])):
        kappa = omega / medium.speed(wave)
        phases = 12e-6 * ((kappa * c - k) * x[inside][:, None] + kappa * s * y[inside][:, None])
        spectrum = np.abs(np.exp(1j * phases).sum(axis=1) * (stress[[0, 1, 5]] @ strain)) ** 2 * (12e-6 / 400) ** 2
        total += kappa.ravel() ** 2 * spectrum.mean(axis=1) / (4 * NICKEL.density * medium.speed(wave) ** 2)
    assert found == pytest.approx(total * k.ravel() / (2 * NICKEL.density * medium.speed("L") ** 2), rel=0.02)


@pytest.mark.parametrize(
    ("size", "theory", "keys"),
    [
        ([6, 6], {"wave": "T", "axis": "y"}, {"twins": TWINS, "stretch": [1, 3], "texture": "copper"}),
        ([0.96, 0.96, 0.96], {}, {"twins": TWINS, "stretch": [2, 1, 1]}),
    ],
)
def test_a_generated_rasters_orientations_give_the_closed_form(size, theory, keys):
    closed, raster = (
        predict(case_of(size, theory | {"correlation": kind}, **keys)).curve for kind in ("laguerre", "orientations")
    )
    scatter = np.linalg.norm(raster.columns["sampling_np_per_m"]) / np.linalg.norm(raster.alpha)
    assert 0.005 < scatter < 0.07
    assert gap(raster.alpha, closed.alpha) < 0.08


@pytest.mark.parametrize(("axis", "wave"), [("x", "L"), ("y", "T")])
def test_a_section_stands_for_a_volume_that_is_alike_around_the_wave(axis, wave):
    theory, stretch = {"axis": axis, "wave": wave, "dimension": 3}, [1 + (name == axis) for name in "xyz"]
    case = case_of([3.6, 3.6, 0.36], theory, diameter=80, twins=TWINS, stretch=stretch)
    block, of_raster = load_polycrystal(case), case_of([3.6, 3.6], theory | {"correlation": "orientations"})
    section = Polycrystal(block.grain_id[:, :, 15], block.euler, block.cell)
    assert gap(predict(of_raster, section).curve.alpha, predict(case).curve.alpha) < 0.1


def test_turning_the_metal_and_the_wave_together_changes_nothing():
    def along(axis, stretch):
        keys = {"stretch": stretch, "twins": TWINS, "texture": {"fibre": [1, 1, 0], "axis": axis}}
        return predict(case_of([1.2] * 3, {"axis": axis}, **keys)).curve.alpha

    assert along("z", [1, 2, 4]) == pytest.approx(along("x", [4, 1, 2]), rel=0.01)


@pytest.mark.parametrize("name", CASES)
def test_the_theory_is_within_its_target_of_simulation(name):
    assert gap(predict(case_named(name)).curve.alpha, simulated_curve(name).alpha) < {2: 0.06, 3: 0.08}[CASES[name][0]]


def test_plain_theory_of_a_twinned_raster_says_what_to_do():
    with pytest.warns(HpcattenWarning, match='hold twins.*correlation = "orientations"'):
        predict(case_of([1.2, 1.2]), load_polycrystal(case_of([1.2, 1.2], twins=TWINS)))


@pytest.mark.parametrize(
    ("theory", "keys", "message"),
    [
        ({"model": "stanke-kino"}, {"twins": TWINS}, 'take model = "corrected" or "born"'),
        ({"axis": "z"}, {"twins": TWINS}, "takes the axes x, y, not z"),
        ({"dimension": 3}, {"stretch": [2, 1]}, "stretch has 2 numbers, and the theory is 3D"),
        ({"correlation": "orientations", "dimension": 3, "axis": "z"}, {}, "a section holds no distance along z"),
        ({"correlation": "orientations"}, {"texture": {"name": "cube", "spread_deg": 0}}, "nothing scatters"),
        ({"polarisation": "y"}, {}, 'polarisation goes with wave = "T"'),
    ],
)
def test_what_cannot_be_solved_is_refused(theory, keys, message):
    with pytest.raises(InputError, match=message):
        predict(case_of([0.6, 0.6], theory, **keys))
