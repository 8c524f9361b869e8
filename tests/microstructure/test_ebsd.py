"""EBSD maps through `import_grains`: made ones with a known answer, and public ones."""

import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from hpcatten.errors import InputError
from hpcatten.material import crystal_named, euler_to_matrix, rotate_stiffness
from tests.microstructure.maps import (
    BLOCKS,
    EULER,
    OF_POINTS,
    POINTS,
    ang_text,
    angles,
    bunge,
    ctf_text,
    hexagonal_points,
    load,
    same_partition,
    square_points,
)

GROUPS = {"cubic": Rotation.create_group("O"), "hexagonal": Rotation.create_group("D6")}
WRITERS = {"ang": ang_text, "ctf": ctf_text}
PHASES = {
    ("ang", "cubic"): ("Copper", 43),
    ("ang", "hexagonal"): ("Titanium (Alpha)", 62),
    ("ctf", "cubic"): ("Copper", 11),
    ("ctf", "hexagonal"): ("Ti Hex", 9),
}
METALS = {"cubic": "copper", "hexagonal": "alpha-titanium"}


def disorientation(first, second, symmetry):
    return np.degrees((first.inv() * second * GROUPS[symmetry]).magnitude().min())


@given(st.sampled_from(list(PHASES)), st.integers(0, 10**6))
def test_grains_survive_noise_equivalents_and_any_order_of_points(imported, which, seed):
    (kind, symmetry), rng = which, np.random.default_rng(seed)
    equivalents = GROUPS[symmetry][rng.integers(0, len(GROUPS[symmetry]), BLOCKS.size)]
    noisy = angles(bunge(OF_POINTS) * Rotation.from_rotvec(rng.uniform(-0.015, 0.015, (BLOCKS.size, 3))) * equivalents)
    order = rng.permutation(BLOCKS.size)
    text = WRITERS[kind]((POINTS + rng.uniform(-99, 99, 2))[order], noisy[order], phases=[PHASES[which]])
    grains, _ = imported(kind, text, METALS[symmetry], frame="map")
    np.testing.assert_array_equal(grains.grain_id, BLOCKS)
    assert grains.cell == pytest.approx(0.5e-6, rel=1e-4)
    expected = np.add(EULER, [0, 0, np.pi / 6 * (which == ("ctf", "hexagonal"))])
    assert max(disorientation(bunge(a), bunge(b), symmetry) for a, b in zip(grains.euler, expected, strict=True)) < 1


@pytest.mark.parametrize("symmetry", GROUPS)
def test_one_grain_in_both_formats_gives_one_stiffness(imported, symmetry):
    """On the screen, EDAX's axes point up, left and out; Oxford's left, down and out. The map's: right, down, in."""
    truth = Rotation.random(1, 3)[0]
    edax = Rotation.from_matrix([[0, -1, 0], [-1, 0, 0], [0, 0, -1]]) * truth
    oxford = Rotation.from_matrix([[-1, 0, 0], [0, 1, 0], [0, 0, -1]]) * truth
    if symmetry == "hexagonal":
        oxford = oxford * Rotation.from_euler("z", 30, degrees=True)
    stiffness = crystal_named(METALS[symmetry]).stiffness
    for kind, stated in (("ang", edax), ("ctf", oxford)):
        text = WRITERS[kind](POINTS, np.tile(angles(stated), (len(POINTS), 1)), phases=[PHASES[kind, symmetry]])
        grains, _ = imported(kind, text, METALS[symmetry])
        found = rotate_stiffness(stiffness, euler_to_matrix(grains.euler[0]))
        np.testing.assert_allclose(found, rotate_stiffness(stiffness, truth.as_matrix()), atol=1e7)
        assert disorientation(bunge(grains.euler[0]), truth, symmetry) < 0.01


def twin_trace_errors(grains):
    """For each straight {10-12} twin boundary in magnesium, the angle between it and the trace of its plane."""
    turn, slope = np.radians(30 + 60 * np.arange(6)), 5.2101 / 3.2089 / np.sqrt(3)
    planes = np.column_stack([slope * np.cos(turn), slope * np.sin(turn), np.ones(6)]) / np.hypot(slope, 1)
    ids, turns, boundaries, errors = grains.grain_id, bunge(grains.euler), {}, []
    for here, there, middle in ((ids[:-1], ids[1:], (0.5, 0)), (ids[:, :-1], ids[:, 1:], (0, 0.5))):
        for i, j in np.argwhere(here != there):
            boundaries.setdefault(frozenset((here[i, j], there[i, j])), []).append(np.add((i, j), middle))
    for (parent, twin), points in boundaries.items():
        if len(points) < 20:
            continue
        spread, axes = np.linalg.eigh(np.cov(np.transpose(points)))
        for normal in turns[parent].apply(planes) if spread[1] > 9 * spread[0] else ():
            if disorientation(Rotation.from_rotvec(np.pi * normal) * turns[parent], turns[twin], "hexagonal") < 3:
                errors.append(np.degrees(np.arcsin(abs(normal[:2] @ axes[:, 1]) / np.hypot(*normal[:2]))))
    return errors


def test_measured_twins_lie_along_their_planes(data):
    """With the hexagonal axes 30° out no pair would be a twin, and in another frame the traces would miss."""
    path = data / "ebsd" / "magnesium_twins.ctf"
    errors = twin_trace_errors(load(path, "alpha-titanium")[0])
    assert len(errors) >= 20
    assert np.median(errors) < 5
    assert np.median(twin_trace_errors(load(path, "alpha-titanium", frame="map")[0])) > 45


@pytest.mark.parametrize(
    ("name", "shape", "step", "unindexed", "warned"),
    [
        ("316L_square.ang", (169, 169), 2.961, 2151 / 28561, "strong texture"),
        ("copper_hexgrid.ang", (104, 200), 0.2, 2945 / 23909, "unindexed (12.3%)"),
        ("ferrite_DC06.ang", (51, 101), 1, 0, "few grains"),
        ("magnesium_twins.ctf", (167, 137), 0.3, 46 / 22879, "hexagonal crystals, but the case's material is cubic"),
    ],
)
def test_public_maps(data, name, shape, step, unindexed, warned):
    grains, said = load(data / "ebsd" / name)
    assert grains.shape == shape
    assert grains.cell == pytest.approx(step * 1e-6, rel=1e-4)
    assert grains.notes["unindexed_fraction"] == pytest.approx(unindexed)
    assert np.bincount(grains.grain_id.ravel(), minlength=len(grains.euler)).min() > 0
    assert warned in said


def test_decimal_commas_change_nothing(data):
    comma, point = (load(data / "ebsd" / f"zircaloy_decimal_{mark}.ctf")[0] for mark in ("comma", "point"))
    np.testing.assert_array_equal(comma.grain_id, point.grain_id)
    np.testing.assert_array_equal(comma.euler, point.euler)


@pytest.mark.parametrize("axes", [[0, 1], [1, 0]])
def test_a_hexagonal_grid_keeps_shapes_and_areas(imported, axes):
    points = hexagonal_points(60, 70)[:, axes]
    seeds = KDTree([[5, 5], [22, 8], [9, 24], [25, 22]])
    grains, _ = imported("ang", ang_text(points, EULER[seeds.query(points)[1]]))
    truth = seeds.query(np.moveaxis(np.indices(grains.shape), 0, -1) * 0.5)[1]
    overlap = np.histogram2d(truth.ravel(), grains.grain_id.ravel(), 4)[0]
    assert overlap.max(axis=1).sum() > 0.98 * truth.size
    assert (grains.notes["grid"], grains.notes["unindexed_fraction"], len(grains.euler)) == ("hexagonal", 0, 4)
    assert grains.cell == pytest.approx(0.5e-6)


def test_the_threshold_decides_a_low_angle_boundary(imported):
    text = ctf_text(POINTS, EULER[0] + np.outer(POINTS[:, 0] > 1.7, [np.radians(7), 0, 0]))
    assert [len(imported("ctf", text, misorientation_deg=limit)[0].euler) for limit in (6.9, 7.1)] == [2, 1]


@pytest.mark.parametrize("kind", WRITERS)
def test_a_scratch_and_a_wild_point_are_filled(imported, kind):
    euler = OF_POINTS.copy()
    euler[POINTS[:, 0] == 0.5] = np.nan
    euler[14] = [1, 2, 3]
    grains, _ = imported(kind, WRITERS[kind](POINTS, euler), frame="map")
    np.testing.assert_array_equal(grains.grain_id, BLOCKS)
    np.testing.assert_allclose(grains.euler, EULER, atol=1e-5)
    assert (grains.notes["unindexed_fraction"], grains.notes["dropped_fraction"]) == pytest.approx((6 / 48, 1 / 48))


def test_points_left_out_are_holes(imported):
    kept = (POINTS[:, 1] != 0.5) & (np.arange(48) != 38)
    grains, _ = imported("ang", ang_text(POINTS[kept], OF_POINTS[kept]))
    np.testing.assert_array_equal(grains.grain_id, BLOCKS)
    assert grains.notes["unindexed_fraction"] == pytest.approx(9 / 48)


@pytest.mark.parametrize("kind", WRITERS)
def test_a_map_that_is_mostly_holes_needs_leave(imported, kind):
    text = WRITERS[kind](POINTS, np.where(POINTS[:, :1] > 1.2, np.nan, OF_POINTS))
    with pytest.raises(InputError, match=r"62\.5% of it is unindexed.*allow_holes"):
        imported(kind, text)
    assert len(imported(kind, text, allow_holes=True)[0].euler) == 2
    with pytest.raises(InputError, match="none of its points is indexed"):
        imported(kind, WRITERS[kind](POINTS, OF_POINTS * np.nan), allow_holes=True)


def test_low_confidence_counts_as_unindexed_if_asked(imported):
    text = ang_text(POINTS, OF_POINTS).replace("0.800", "0.050", 6)
    shares = [imported("ang", text, min_confidence=least)[0].notes["unindexed_fraction"] for least in (None, 0.1)]
    assert shares == [0, 6 / 48]


@pytest.mark.parametrize("kind", WRITERS)
def test_a_second_phase_is_a_grain_of_its_own_or_is_left_out(imported, kind):
    phases = [PHASES[kind, "cubic"], ("Iron bcc", PHASES[kind, "cubic"][1])]
    text = WRITERS[kind](POINTS, OF_POINTS[[0] * 48], 1 + (BLOCKS.ravel("F") == 3), phases)
    grains, said = imported(kind, text)
    assert same_partition(grains.grain_id, BLOCKS == 3)
    assert re.search("second phase.*Iron bcc 25%", said)
    assert len(imported(kind, text, phase="copper")[0].euler) == len(imported(kind, text, phase=1)[0].euler) == 1
    with pytest.raises(InputError, match='2 "Iron bcc"'):
        imported(kind, text, phase=3)


def test_coordinates_overrule_the_header(imported):
    grains, said = imported("ctf", ctf_text(POINTS, OF_POINTS, header="XCells\t900000\nYCells\t900000\nXStep\t2"))
    assert (grains.shape, grains.cell) == ((8, 6), 0.5e-6)
    assert "48 points, not the 810,000,000,000" in said
    assert "step of 0.5, not the 2" in said


def test_cell_um_resamples_and_drops_what_it_misses(imported):
    finer, _ = imported("ang", ang_text(POINTS, OF_POINTS), cell_um=0.25)
    np.testing.assert_array_equal(finer.grain_id, np.kron(BLOCKS, np.ones((2, 2))))
    coarser, said = imported("ang", ang_text(POINTS, OF_POINTS), cell_um=3, frame="map")
    np.testing.assert_allclose(coarser.euler[coarser.grain_id], [[EULER[1]]], atol=1e-5)
    assert "3 of the 4 grains" in said


def test_texture_is_reported_only_where_there_is_some(imported):
    points, of_point = square_points((40, 40)), np.kron(np.arange(400).reshape(20, 20), np.ones((2, 2), int)).ravel()
    euler = angles(Rotation.random(400, 0))
    assert imported("ang", ang_text(points, euler[of_point]))[1] == ""
    assert "strong texture" in imported("ang", ang_text(points, (euler * [1, 0.05, 1])[of_point]))[1]


NEWER_NOTES = """# HEADER: Start
# VERSION: 7
# NOTES: Start
# Version 1: phi1, PHI, phi2, x, y, iq (x*=0.1 & y*=0.1)
# Phase index: 0 for single phase, starting at 1 for multiphase
# Symmetry as in the database
# NOTES: End
# COLUMN_COUNT: 12
# COLUMN_HEADERS: phi1, PHI, phi2, x, y, IQ, CI, Phase index, SEM, Fit, PRIAS Top Strip, Note
# COLUMN_UNITS: radians, radians, radians, microns, microns, , , , , degrees, ,
# HEADER: End
"""


@pytest.mark.parametrize(
    ("kind", "change"),
    [
        ("ang", lambda text: NEWER_NOTES + text.replace("0.700", "0.700 4e29 -1.#IND")),
        ("ang", lambda text: text.replace(" 0  1  0.700", " 0.700 1")),
        ("ang", lambda text: re.sub(r" 900\.1.*", "", text)),
        ("ang", lambda text: text.replace(".", ",")),
        ("ang", lambda text: re.sub(r"(?<=\d) +", ",", text)),
        ("ang", lambda text: "Scan of Tuesday\n\n" + text.replace("\n", "\r\n\r\n") + "# end"),
        ("ang", lambda text: text.replace("Copper", "Cuivre écroui").encode("cp1252")),
        ("ang", lambda text: "2 March 2021\n" + text.replace(" ", "\xa0")),
        ("ctf", lambda text: text.replace("\t", ",")),
        ("ctf", lambda text: re.sub(r"(\S+;\S+)", r'"\1"', text).replace("\t", ";").replace(".", ",")),
        ("ctf", lambda text: text.encode("utf-16")),
        ("ctf", lambda text: text.replace("\t", "    ").upper()),
        ("ctf", lambda text: text.replace("\n", "\t\t\n\t\t\n")),
        ("ctf", lambda text: text.replace("\tBands", "\tFe Kα1\tBands").replace("\t8\t", "\t77\t8\t")),
    ],
)
def test_other_ways_to_write_the_same_map(imported, kind, change):
    text = WRITERS[kind](POINTS, OF_POINTS)
    clean, changed = imported(kind, text)[0], imported(kind, change(text))[0]
    np.testing.assert_array_equal(changed.grain_id, clean.grain_id)
    np.testing.assert_array_equal(changed.euler, clean.euler)
    assert changed.cell == clean.cell


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        ("ang", ang_text(POINTS, np.degrees(OF_POINTS)), "line 6: .* radians, not degrees"),
        ("ang", ang_text(POINTS, OF_POINTS, 4), "phase 4, but the header lists 1"),
        ("ang", ang_text(POINTS, OF_POINTS, phases=[("Uranium", 22)]), "neither cubic nor hexagonal"),
        ("ang", ang_text(POINTS, OF_POINTS).replace("1.50000", "1.5OOOO", 1), "line 9, column 4: '1.5OOOO'"),
        ("ang", ang_text(POINTS, OF_POINTS).replace("1.50000", "", 1), "line 9: the row has 9 fields"),
        ("ang", ang_text(POINTS, OF_POINTS).replace("1.50000", "1.00000", 1), "two points lie at x = 1, y = 0"),
        ("ang", ang_text(POINTS, OF_POINTS).replace("1.50000", "1.70000", 1), "x = 1.7 is off the grid"),
        ("ang", ang_text(POINTS, OF_POINTS).replace("1.50000", "9e9", 1), "astray"),
        ("ang", ctf_text(POINTS, OF_POINTS), r"map\.ang"),
        ("ctf", ang_text(POINTS, OF_POINTS), "not a Channel Text File"),
        ("ctf", ctf_text(POINTS, OF_POINTS, header="ZCells\t4"), "4 layers"),
        ("ctf", ctf_text(POINTS, OF_POINTS, 2), "phase 2, but the header lists 1"),
        ("osc", "1", r"should end in .*\.ang"),
    ],
    ids=lambda value: value[:20],
)
def test_faults_are_named(imported, kind, text, message):
    with pytest.raises(InputError, match=message):
        imported(kind, text)


COUNTS = {"ang": "# NCOLS_ODD: 8\n# NCOLS_EVEN: 8\n# NROWS: 6", "ctf": "XCells\t8\nYCells\t6"}


@settings(max_examples=150)
@given(st.sampled_from(list(WRITERS)), st.integers(0, 5000))
def test_a_cut_map_is_whole_or_is_said_to_be_cut(imported, kind, length):
    text = WRITERS[kind](POINTS, OF_POINTS, header=COUNTS[kind])
    try:
        grains, said = imported(kind, text[: length % len(text)])
    except InputError as error:
        assert f"map.{kind}" in str(error)  # noqa: PT017
    else:
        assert np.array_equal(grains.grain_id, BLOCKS) or "cut short" in said


@pytest.mark.parametrize("kind", ["ang", "ctf", "tess", "tesr"])
def test_a_file_past_the_limit_is_refused_unread(tmp_path, kind):
    with (tmp_path / f"big.{kind}").open("wb") as stream:
        stream.truncate(2_100_000_000)
    with pytest.raises(InputError, match="past the limit"):
        load(tmp_path / f"big.{kind}")


def test_the_worked_example_runs(data, tmp_path, command):
    """The map is so small that the theory states a scatter of about a quarter."""
    page = (Path(__file__).parents[2] / "docs" / "how-to" / "ebsd.md").read_text(encoding="utf-8")
    (tmp_path / "map.toml").write_text(re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1], encoding="utf-8")
    (tmp_path / "ebsd_316L_500x500.ang").symlink_to(data / "ebsd" / "316L_square.ang")
    assert "strong texture" in command("theory", "map.toml", "--set", "theory.correlation=chords").stderr
    assert "strong texture" not in command("theory", "map.toml", "--force").stderr
    assert command("simulate", "map.toml", "-o", "stored").returncode == 0
    theory, simulated = (
        np.loadtxt(tmp_path / name, delimiter=",", skiprows=1, usecols=1)
        for name in ("theory.csv", "stored/attenuation.csv")
    )
    assert 0.75 < simulated.sum() / theory.sum() < 1.25
