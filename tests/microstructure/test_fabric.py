"""Stretched grains, twins, textures and phases, measured on the raster with SciPy's rotations."""

import warnings

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from hpcatten.case import case_from_tables, load_case
from hpcatten.case.identity import case_identity
from hpcatten.correlation import count_chords
from hpcatten.errors import HpcattenWarning, InputError
from hpcatten.material.twins import Twins
from hpcatten.microstructure import describe_grains, fabric_of, grains_text, load_polycrystal, open_grains, save_grains
from hpcatten.microstructure.poles import PIXELS, pole_density
from hpcatten.microstructure.source import sample_polycrystal
from hpcatten.polycrystal import Polycrystal
from tests.microstructure.maps import BLOCKS, EULER, OF_POINTS, POINTS, ang_text, angles, bunge, load

CUBIC = Rotation.create_group("O")
TWINS = {"spacing_um": 40, "fraction": 0.4}
DUPLEX = {
    "families": [{"diameter_um": 140, "fraction": 0.6}, {"diameter_um": 90, "fraction": 0.4, "phase": "Second"}],
    "phases": [{"name": "second", "material": "copper", "texture": "goss"}],
}


def made(size=(3.6, 2.4), material="nickel", diameter=120, **keys):
    grains = {"size_mm": list(size), "families": [{"diameter_um": diameter}]} | keys
    return case_from_tables({"material": {"name": material}, "microstructure": grains})


def apart(rotations, ideal):
    """In degrees, under cubic symmetry."""
    return np.degrees(np.min([((ideal * turn).inv() * rotations).magnitude() for turn in CUBIC], axis=0))


def twin_pairs(grains):
    """The rows of each matrix and its twin."""
    rows = np.full((2, grains.labels.parent.max() + 1), -1)
    rows[grains.labels.twin.astype(int), grains.labels.parent] = np.arange(len(grains.euler))
    return rows[:, (rows >= 0).all(axis=0)]


@settings(max_examples=10)
@given(st.lists(st.floats(1, 10), min_size=2, max_size=3), st.integers(0, 1000))
def test_the_chords_have_the_ratio_that_was_asked_for(stretch, seed):
    scale = np.array(stretch) / np.prod(stretch) ** (1 / len(stretch))
    size = np.rint(scale * (300 if len(stretch) == 2 else 90)) * 0.012
    case = made(size.tolist(), stretch=stretch, seed=seed)
    grains = load_polycrystal(case)
    chords = np.array([one.lines * one.span / one.counts.sum() for one in count_chords(grains)])
    assert (chords / stretch).max() / (chords / stretch).min() < 1.05
    summary = describe_grains(case, grains)
    assert summary["mean_diameter_um"] == pytest.approx(120, rel=0.01)
    assert summary["stretch"]["mean_chord_um"] == pytest.approx(12 * chords)


@settings(max_examples=10)
@given(st.sampled_from([(1.2, 1.2), (0.6, 0.6, 0.6)]), st.floats(0.2, 0.8), st.floats(60, 200), st.integers(0, 1000))
def test_twins_take_their_share_and_leave_the_parents_as_they_are(size, fraction, spacing, seed):
    case, plain = made(size, twins={"spacing_um": spacing, "fraction": fraction}, seed=seed), made(size, seed=seed)
    grains, parents = load_polycrystal(case), load_polycrystal(plain)
    assert grains.labels.twin[grains.grain_id].mean() == pytest.approx(fraction, abs=0.02)
    assert np.array_equal(grains.labels.parent[grains.grain_id], parents.grain_id)
    assert len(np.unique(grains.grain_id)) == len(grains.euler)
    summary, without = describe_grains(case, grains), describe_grains(plain, parents)
    assert {key: summary[key] for key in without} == without


@pytest.mark.parametrize("sample", [None, 3])
def test_twins_are_sigma_3_lamellae_on_the_plane_that_they_share(sample):
    case = made((0.9, 0.9, 0.9), diameter=300, twins=TWINS, texture="gamma-fibre", cell_um=10)
    grains = open_grains(case)
    grains = Polycrystal.of(grains if sample is None else sample_polycrystal(case, grains, sample)[0])
    matrix, twin = twin_pairs(grains)
    between = bunge(grains.euler[matrix]).inv() * bunge(grains.euler[twin])
    sigma3 = Rotation.from_rotvec(np.ones(3) / 3**0.5 * np.pi / 3)
    assert np.min([apart(turn * between, sigma3) for turn in CUBIC], axis=0).max() < 1e-4

    # Planes of normal n that lie s apart are crossed |n_i| / s times a length along each axis.
    normals = np.abs(bunge(grains.euler[matrix]).apply(between.as_rotvec() / np.pi))
    parent, crossed, expected = grains.labels.parent, np.zeros(normals.shape), np.zeros(normals.shape)
    for axis in range(3):
        lines = np.moveaxis(grains.grain_id, axis, 0)
        inside = parent[lines[1:]] == parent[lines[:-1]]
        count, steps = (
            np.bincount(parent[lines[1:]][at], minlength=parent.max() + 1)
            for at in (inside & (lines[1:] != lines[:-1]), inside)
        )
        crossed[:, axis], expected[:, axis] = count[parent[matrix]], steps[parent[matrix]] * normals[:, axis] * 10 / 40
    assert crossed.sum() == pytest.approx(expected.sum(), rel=0.08)
    assert np.mean(np.sum(crossed * normals, axis=1) / np.linalg.norm(crossed, axis=1)) > 0.995


def test_the_lamellaes_correlation_is_that_of_gamma_widths():
    widths = np.random.default_rng(0).gamma(4, 1 / 4, (40_000, 2)) * [1.4, 0.6]
    inside = np.searchsorted(widths.cumsum(), np.arange(0, 70_000, 0.1)) % 2 - 0.3
    found = [np.mean(inside[lag:] * inside[: len(inside) - lag]) / 0.21 for lag in range(40)]
    assert Twins(1.0, 0.3).correlation(0.1 * np.arange(40)) == pytest.approx(found, abs=0.015)


@pytest.mark.parametrize(
    ("name", "euler"),
    [
        ("Cube", (0, 0, 0)),
        ("goss", (0, 45, 0)),
        ("brass", (35.26, 45, 0)),
        ("copper", (90, 35.26, 45)),
        ("S", (58.98, 36.70, 63.43)),
        ("rotated cube", (45, 0, 0)),
    ],
)
def test_a_named_ideal_has_its_usual_angles_and_the_spread(name, euler):
    grains = open_grains(made(texture={"name": name, "spread_deg": 6}))
    mirrored = [Rotation.from_rotvec(np.pi * axis) * bunge(euler, True) for axis in np.eye(4, 3)]
    nearest = np.min([apart(bunge(grains.euler), ideal) for ideal in mirrored], axis=0)
    assert np.sqrt(np.mean(nearest**2)) == pytest.approx(6, rel=0.06)


@pytest.mark.parametrize(
    ("texture", "material", "direction", "axis"),
    [
        ({"name": "γ fiber"}, "nickel", (1, 1, 1), 2),
        ({"name": "alpha"}, "alpha-iron", (1, 1, 0), 0),
        ({"name": "basal"}, "alpha-titanium", (0, 0, 1), 2),
        ({"fibre": [1, 1, 2], "axis": "Y"}, "nickel", (1, 1, 2), 1),
    ],
)
def test_a_fibre_holds_one_direction_and_frees_the_rest(texture, material, direction, axis):
    turned = bunge(open_grains(made(material=material, texture=texture | {"spread_deg": 0})).euler)
    assert turned.apply(direction / np.linalg.norm(direction))[:, axis] == pytest.approx(1)
    across = turned.apply(np.cross(direction, [0.3, 0.5, 0.1]))
    assert np.abs(across.mean(axis=0)).max() < 0.03 * np.linalg.norm(across[0])


def test_components_get_their_shares_of_the_volume_in_every_draw():
    ideal = {"euler_deg": [10, 20, 30], "fraction": 0.3, "spread_deg": 0}
    case = made(texture=[ideal, {"name": "random", "fraction": 0.7}])
    grains = open_grains(case)
    draws = [grains.euler, *(sample_polycrystal(case, grains, sample)[1] for sample in (0, 1))]
    chosen = [apart(bunge(euler), bunge([10, 20, 30], True)) < 1e-3 for euler in draws]
    assert [np.average(one, weights=grains.counts) for one in chosen] == pytest.approx([0.3] * 3, abs=0.01)
    assert np.mean(chosen[1] == chosen[2]) == pytest.approx(0.3**2 + 0.7**2, abs=0.06)
    row = describe_grains(case, grains)["phases"][0]["texture"][0]
    # 24 balls of 15° hold 2.3 % of all rotations.
    assert [row["asked_near"], row["achieved_near"]] == pytest.approx([0.3 + 0.7 * 0.023] * 2, abs=0.012)


def test_a_maps_orientations_are_drawn_by_their_area(tmp_path):
    path, of_points = tmp_path / "map.ang", np.array([0, 0, 0, 3])[BLOCKS.ravel("F")]
    path.write_text(ang_text(POINTS, EULER[of_points]))
    case = made(texture={"file": str(path)}, frame="map")
    with pytest.warns(HpcattenWarning, match="few grains"):
        drawn = bunge(open_grains(case).euler)
    assert [np.mean(apart(drawn, bunge(EULER[row])) < 0.01) for row in (0, 3)] == pytest.approx([0.75, 0.25], abs=0.02)
    before = case_identity(case)
    path.write_text(ang_text(POINTS, OF_POINTS))
    assert case_identity(case) != before


def test_pole_figures_are_in_multiples_of_random():
    u, v = np.meshgrid(*2 * [np.linspace(-1, 1, PIXELS)], indexing="ij")
    even = pole_density(angles(Rotation.random(20_000, 1)), np.ones(20_000), (1, 1, 1), "cubic")
    assert even[np.hypot(u, v) <= 1] == pytest.approx(1, abs=0.15)
    # Its c axis leans 60° from z towards +x, which Lambert's projection puts at √2 sin 30°.
    one = pole_density(np.radians([[90.0, 60, 0]]), np.ones(1), (0, 0, 1), "hexagonal")
    assert (u.flat[one.argmax()], v.flat[one.argmax()]) == pytest.approx((0.707, 0), abs=0.03)
    assert one[np.hypot(u, v) <= 1].mean() == pytest.approx(1, rel=0.03)


def test_phases_and_twins_are_stored_and_read_back(tmp_path):
    case = made((1.8, 1.2), twins=TWINS, stretch=[2, 1], **DUPLEX)
    summary, grains = save_grains(case, tmp_path / "grains.h5"), load_polycrystal(case)
    assert [phase["fraction"] for phase in summary["phases"]] == pytest.approx([0.6, 0.4], abs=0.005)
    assert "second: within 15° of goss" in grains_text(summary)
    assert (tmp_path / "grains_poles.png").exists()
    assert not grains.labels.twin[grains.labels.phase == 1].any()
    again, _ = load(tmp_path / "grains.h5", "nickel", phases=[{"name": "any", "material": "copper"}])
    assert all(np.array_equal(values, vars(again.labels)[name]) for name, values in vars(grains.labels).items())
    (tmp_path / "case.toml").write_text(case.to_toml())
    assert case_identity(load_case(tmp_path / "case.toml")) == case_identity(case)
    with pytest.raises(InputError, match="numbers its phases up to 1; give a material"):
        load(tmp_path / "grains.h5", "nickel")
    with h5py.File(tmp_path / "grains.h5", "r+") as file:
        file["labels/parent"][2] = -1
    with pytest.raises(InputError, match=r"/labels/parent\[2\]: it is -1, not a whole number"):
        load(tmp_path / "grains.h5", "nickel")


def test_a_stored_rasters_twins_stay_twins_in_a_random_draw(tmp_path):
    save_grains(made((0.96, 0.96), twins=TWINS), tmp_path / "grains.h5")
    case = case_from_tables({"material": {"name": "nickel"}, "microstructure": {"file": str(tmp_path / "grains.h5")}})
    grains = open_grains(case)
    drawn, (matrix, twin) = sample_polycrystal(case, grains, 0)[1], twin_pairs(grains)
    assert np.degrees((bunge(drawn[matrix]).inv() * bunge(drawn[twin])).magnitude()) == pytest.approx(180)
    assert np.median((bunge(drawn).inv() * bunge(grains.euler)).magnitude()) > 1


def test_a_map_reports_its_twin_boundaries(imported):
    euler = EULER.copy()
    euler[1] = angles(bunge(EULER[0]) * Rotation.from_rotvec(np.radians(62) * np.array([1, -1, 1]) / 3**0.5))
    grains, _ = imported("ang", ang_text(POINTS, euler[BLOCKS.ravel("F")]))
    assert grains.notes["sigma3_fraction"] == pytest.approx(4 / (6 + 8))
    parents = grains.notes["parents"]
    assert (len(grains.euler), parents["grains"]) == (4, 3)
    assert parents["largest_um"] == pytest.approx(np.sqrt(4 * 24 / np.pi) * 0.5)


@pytest.mark.parametrize("name", ["ferrite", 2])
def test_a_maps_phases_get_their_crystals(imported, name):
    text = ang_text(POINTS, OF_POINTS, 1 + (BLOCKS.ravel("F") == 2), (("Austenite", 43), ("Ferrite", 43)))
    grains, said = imported("ang", text, "steel-316l", phases=[{"name": name, "material": "alpha-iron"}])
    assert "second phase" not in said
    for raster in (grains, grains.points):
        assert np.array_equal(raster.labels.phase[raster.grain_id], BLOCKS == 2)
    with pytest.raises(InputError, match=r"phases\.0\.name = 'sigma' should name one of its phases"):
        imported("ang", text, phases=[{"name": "sigma", "material": "nickel"}])


def test_a_phase_keeps_its_speeds_at_the_common_density():
    case = made(**DUPLEX)
    own, taken = case.microstructure.phases[0].material.crystal(), fabric_of(case).phases[1].crystal
    assert (taken.density, taken.fastest_speed) == pytest.approx((8908, own.fastest_speed))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"twins": {"spacing_um": 20, "fraction": 0.4}}, r"twins: the thinner lamellae would be 16 µm wide, under 2"),
        ({"twins": TWINS, "material": "alpha-titanium"}, "Σ3 twins are those of a cubic crystal.*hexagonal"),
        ({"twins": {"spacing_um": 40, "fraction": 40}}, "twins.fraction"),
        ({"stretch": [11, 1]}, "past the limit of 10 : 1"),
        ({"stretch": [2, 1, 1]}, "stretch has 3 numbers, and size_mm 2"),
        ({"texture": [{"name": "cube", "fraction": 0.5}]}, "fractions sum to 0.5, not 1"),
        ({"texture": "bras"}, "did you mean brass"),
        ({"texture": "cube", "material": "alpha-titanium"}, "texture of cubic crystals"),
        ({"texture": {"fibre": [1, 0, 0]}}, "fibre and axis go together"),
        ({"texture": {"fibre": [0, 0, 0], "axis": "x"}}, "cannot be"),
        ({"texture": {"name": "cube", "euler_deg": [0, 0, 0]}}, "give one of"),
        ({"texture": {"file": "absent.ang"}}, "no such file"),
        (DUPLEX | {"material": "aluminium"}, "differ by 231.9%; a contrast in density of over 5%"),
        ({"families": DUPLEX["families"]}, 'phase = "second", but no'),
        ({"phases": DUPLEX["phases"]}, "no family has phase"),
        ({"families": None, "file": "grains.h5", "twins": TWINS}, "go with families"),
        ({"families": None, "twins": TWINS}, "give either families or file"),
    ],
)
def test_impossible_requests_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        open_grains(made(**keys))


def test_a_miss_is_reported():
    case = made((0.48, 0.48), diameter=200, stretch=[10, 1])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        describe_grains(case, open_grains(case))
    assert any("the mean chords came out as" in str(one.message) for one in caught)
