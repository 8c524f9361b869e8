"""A stored run or study is still known as its own case's after a later version adds a key or changes a default."""

import shutil
from pathlib import Path
from typing import get_args

import numpy as np
import pytest
from pydantic import create_model

from hpcatten.case import Case, load_case
from hpcatten.case import microstructure as grains
from hpcatten.case.identity import FIRST_DEFAULTS, RUNNING_KEYS, case_identity, with_first_defaults
from hpcatten.case.table import Table
from hpcatten.errors import InputError
from hpcatten.simulate import finished_samples, make_plan, simulate
from hpcatten.simulate.pulse import PAPER_CENTRES
from hpcatten.study import analyse_study, load_study, run_study
from hpcatten.team import SOLO
from tests.simulate.cases import small_case, stored

pytestmark = pytest.mark.filterwarnings("ignore::hpcatten.errors.HpcattenWarning")

NEW_KEYS = {"simulation.damping": 0.0, "microstructure.twins": None, "theory.texture": "none", "output.gzip": True}
NEW_DEFAULTS = {"simulation.sides": "periodic", "microstructure.seed": 2, "theory.reference": "hill"}


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(Path(__file__).parents[1] / "stored" / "version1", tmp_path / "copy")


@pytest.fixture
def upgrade(monkeypatch):
    """Make the reader that of a later version, in which each ``table.key`` exists with the default that is given."""

    def to(defaults):
        tables = {}
        for name in {key.partition(".")[0] for key in defaults}:
            kind = Case.model_fields[name].annotation if name in Case.model_fields else Table
            base = (get_args(kind) or [kind])[0]
            own = {key.partition(".")[2]: value for key, value in defaults.items() if key.startswith(f"{name}.")}
            table = create_model(name, __base__=base, **{key: (object, value) for key, value in own.items()})
            tables[name] = (table | None, None) if name == "microstructure" else (table, table())
        monkeypatch.setattr("hpcatten.case.case.Case", create_model("Case", __base__=Case, **tables))

    return to


def computed(case, folder):
    return simulate(case, folder, comm=SOLO, pictures=False)["samples_computed"]


@pytest.mark.parametrize("changes", [NEW_KEYS, NEW_DEFAULTS], ids=["new keys", "new defaults"])
def test_a_run_resumes_and_extends_as_it_began(folder, upgrade, changes):
    path, before = folder / "fem.toml", stored(folder / "fem")
    computed(load_case(path, ["simulation.samples=3"]), folder / "unchanged")
    tables = load_case(path).tables()
    upgrade(changes)
    assert load_case(path).tables() != tables
    assert finished_samples(load_case(path), folder / "fem") == 2
    assert computed(load_case(path), folder / "fem") == 0
    assert computed(load_case(path), folder / "fem-stopped") == 1
    assert computed(load_case(path, ["simulation.samples=3"]), folder / "fem") == 1
    assert np.array_equal(stored(folder / "fem")[:2], before)
    assert np.array_equal(stored(folder / "fem")[2], stored(folder / "unchanged")[2])


def test_a_run_that_began_under_the_new_defaults_keeps_those(folder, upgrade):
    upgrade(NEW_KEYS | NEW_DEFAULTS)
    assert computed(load_case(folder / "fem.toml"), folder / "new") == 2
    assert computed(load_case(folder / "fem.toml", ["simulation.samples=3"]), folder / "new") == 1
    assert not np.allclose(stored(folder / "new")[:2], stored(folder / "fem"), rtol=1e-2, atol=0)


@pytest.mark.parametrize("override", ["simulation.damping=0.1", "simulation.sides=periodic", "microstructure.seed=2"])
def test_a_key_that_is_given_another_value_still_makes_another_case(folder, upgrade, override):
    upgrade(NEW_KEYS | NEW_DEFAULTS)
    with pytest.raises(InputError, match=override.partition("=")[0]):
        computed(load_case(folder / "fem.toml", [override]), folder / "fem")
    with pytest.raises(InputError, match="different study"):
        run_study(load_study(folder / "study.toml", [override]), folder / "study", comm=SOLO)


def test_a_study_is_analysed_again_and_extended_as_it_began(folder, upgrade):
    path, study = folder / "study.toml", folder / "study"
    before, record = stored(study / "mono-100"), (study / "study.origin").read_text()
    upgrade(NEW_KEYS | NEW_DEFAULTS)
    assert load_study(path).cases[0].case.simulation.sides == "periodic"
    assert len(analyse_study(load_study(path), study)["results"]) == 2
    more = load_study(path, ["cases.0.samples=4"])
    assert run_study(more, study, comm=SOLO, analysis=False)["samples_computed"] == 1
    assert np.array_equal(stored(study / "mono-100")[:3], before)
    assert (study / "study.origin").read_text() == record


def test_a_band_that_was_left_to_the_pulse_stays_so(upgrade):
    band = make_plan(small_case("fem", ricker_mhz=[8])).case.band
    upgrade({"band.min_mhz": 5.0})
    assert make_plan(with_first_defaults(small_case("fem", ricker_mhz=[8]))).case.band.min_mhz == band.min_mhz != 4


def test_how_a_case_is_run_is_no_part_of_its_identity():
    running = small_case(samples=7, teams=2, checkpoint_s=5, correct_impedance=False)
    assert case_identity(running) == case_identity(small_case()) != case_identity(small_case(trim=False))


def test_the_defaults_that_no_identity_spells_out_are_those_of_version_1():
    """A change to one of these would mix unlike samples in silence. Write the value into the identity first."""
    keys = {
        f"{name}.{key}": field.default
        for name, table in small_case(overrides=["transducer.diameter_mm=0.5"])
        for key, field in type(table).model_fields.items()
    }
    assert keys.pop("simulation.backscatter") is keys.pop("transducer.through") is False
    assert keys.pop("simulation.element_cells") == 1
    del keys["transducer.diameter_mm"]  # It has no default.
    assert {key for key, default in keys.items() if default is not None} <= {*FIRST_DEFAULTS, *RUNNING_KEYS}
    assert (grains.DEFAULT_CELL_UM, grains.DEFAULT_SIZE_MM, PAPER_CENTRES) == (12, (9.6, 4.8), (5e6, 10e6))
    assert (grains.DEFAULT_MISORIENTATION_DEG, grains.DEFAULT_MIN_POINTS) == (5, 3)
