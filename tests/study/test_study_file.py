"""Reading and checking a study file."""

import csv
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hpcatten.errors import InputError
from hpcatten.study import load_study
from hpcatten.study.paper import PUBLISHED, published
from hpcatten.study.study import folder_name, resembles
from tests.study.studies import INPUTS, mix, mono, write_study


def seeds(members):
    return [member.case.microstructure.seed for member in members]


@pytest.mark.parametrize(("name", "scheme"), [("paper_2d", "dg"), ("paper_3d", "fem"), ("study_2d_fast", "fem")])
def test_the_shipped_studies_hold_the_papers_cases(name, scheme):
    study = load_study(INPUTS / f"{name}.toml")
    assert [round(one.families[0][0] * 1e6) for one in study.with_role("reference")] == [80, 120, 160, 200, 240]
    mixes = [(small * 1e6, large * 1e6, 100 * f) for (small, _), (large, f) in (m.families for m in study.cases[5:])]
    assert {tuple(round(value) for value in one) for one in mixes} == set(PUBLISHED["theory2d"])
    assert {member.case.simulation.scheme for member in study.simulated} == {scheme}
    if name == "paper_2d":
        assert sum(member.case.simulation.samples for member in study.simulated) == 155


def test_the_papers_numbers_are_those_of_its_tables(data):
    rows = list(csv.reader((data / "paper_results.csv").read_text().splitlines()))[1:]
    assert len(rows) == sum(map(len, PUBLISHED.values())) == 30
    for kind, percent, small, large, *fits in rows:
        assert published(kind, float(small), float(large), float(percent)) == tuple(map(float, fits))


def test_the_calibration_shares_no_seed_or_mix_with_a_test():
    study = load_study(INPUTS / "study_2d_fast.toml")
    assert len(set(seeds(study.simulated))) == len(study.simulated) > 100
    assert not any(resembles(one.families, test.families) for one in study.calibration for test in study.cases[5:])


def test_a_calibration_mix_that_is_also_a_test_is_left_out(tmp_path):
    calibration = {"mixes": 8, "range_um": [80, 240]}
    before = load_study(write_study(tmp_path, [mono(80), mono(240)], calibration=calibration)).calibration
    (small, _), (large, fraction) = before[4].families
    cases = [mono(80), mono(240), mix(small * 1.02e6, large * 0.98e6, fraction + 0.02)]
    after = load_study(write_study(tmp_path, cases, calibration=calibration)).calibration
    assert after == before[:4] + before[5:]


def test_a_seed_follows_the_name_and_the_base_seed_alone(tmp_path):
    first = seeds(load_study(write_study(tmp_path, [mono(80), mono(160)])).cases)
    path = write_study(tmp_path, [mono(120, seed=7), mono(160), mono(80)])
    assert seeds(load_study(path).cases) == [7, *first[::-1]]
    assert not set(seeds(load_study(path, ["microstructure.seed=2"]).cases)) & set(first)


def test_a_case_overrides_the_base_and_set_overrides_both(tmp_path):
    path = write_study(tmp_path, [mono(80, samples=5), mono(160, simulation={"samples": 6}), mono(240)])

    def samples(*overrides):
        return [member.case.simulation.samples for member in load_study(path, overrides).cases]

    assert samples() == [5, 6, 2]
    assert samples("simulation.samples=3") == [3, 3, 3]
    assert samples("cases.2.samples=9") == [5, 6, 9]
    assert load_study(path, ["study.data=Theory"]).simulated == ()


def test_roles(tmp_path):
    constants = {"c11_gpa": 134, "c12_gpa": 110, "c44_gpa": 30, "density_kg_m3": 4428}
    cases = [
        mono(80, samples=7),
        mono(80, "again", reference=False),
        mix(80, 240, 0.5),
        {"name": "measured", "file": "map.ang"},
        mono(80, "finer", microstructure={"cell_um": 6}),
        mono(80, "softer", material=constants),
    ]
    study = load_study(write_study(tmp_path, cases))
    assert [member.role for member in study.cases] == ["reference", "test", "test", "test", "separate", "separate"]
    grains = study.cases[3].case.microstructure
    assert (grains.file, grains.size_mm) == (tmp_path.resolve() / "map.ang", None)


@pytest.mark.parametrize(
    ("cases", "tables", "message"),
    [
        ([mono(80), mono(160, "MONO-80")], {}, 'case "MONO-80", name: an earlier case is named "mono-80"'),
        ([mono(80), mono(80, "twin")], {}, "already the reference"),
        ([mix(80, 240, 0.5, reference=True)], {}, "a reference has one family"),
        ([{"name": "bare"}], {}, 'case "bare", microstructure: give either families or file'),
        ([mono(80, sample=3)], {}, "cases.0.sample: unknown key; did you mean samples"),
        ([mono(80, simulation={"schema": "dg"})], {}, 'case "mono-80", simulation.schema: .*did you mean scheme'),
        ([mono(80)], {"simulation": {"windw_us": 1}}, r"line \d+, simulation.windw_us: .*did you mean window_us"),
        ([mono(80, " ")], {}, "name: it is empty"),
        ([mono(80, "two\nlines")], {}, "one line"),
        ([], {}, "cases"),
        ([mono(80)], {"study": {"data": ["measured"]}}, "'theory' or 'simulated'"),
        ([mono(80)], {"calibration": {"mixes": 8, "range_um": [66, 280]}}, "two or more cases of one family"),
        ([mono(80), mono(160)], {"calibration": {"mixes": 8, "range_um": [280, 66]}}, "then a larger one"),
        ([mono(80), mono(160)], {"calibration": {"mixes": 10**9, "range_um": [66, 280]}}, "5000"),
        ([mono(80), mono(160)], {"calibration": {"mixes": 8, "range_um": [66, 280], "samples": 1}}, "samples"),
    ],
)
def test_a_slip_is_named(tmp_path, cases, tables, message):
    path = write_study(tmp_path, cases, **tables)
    with pytest.raises(InputError, match=message) as caught:
        load_study(path)
    assert caught.value.file == path


def test_a_single_case_is_pointed_to_its_command(tmp_path):
    (tmp_path / "case.toml").write_text('[material]\nname = "copper"\n')
    with pytest.raises(InputError, match="hpcatten simulate"):
        load_study(tmp_path / "case.toml")


NAMES = st.text(min_size=1) | st.sampled_from(["..", "../up", "/etc", "a/b", "a b", "calibration", "report.html", "-"])


@given(st.lists(NAMES, unique=True))
def test_any_names_give_distinct_plain_folders(names):
    folders = [folder_name(name) for name in names]
    assert len(set(folders)) == len(names)
    assert all(re.fullmatch(r"[A-Za-z0-9][\w-]{0,70}", folder) and folder != "calibration" for folder in folders)
