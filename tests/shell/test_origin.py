"""One input's output is not overwritten by another's."""

import pytest

from hpcatten.case import load_case
from hpcatten.errors import InputError
from hpcatten.formats.digest import file_digest
from hpcatten.invert.__main__ import main as invert
from hpcatten.microstructure import save_grains
from hpcatten.shell.origin import check_origin, origin_of_files, record_origin
from hpcatten.theory.__main__ import main as theory

CASE = {"metal": "µ", "sizes": (1, 2)}
METAL = "[material]\nc11_gpa = 107\nc12_gpa = 60.5\nc44_gpa = {}\ndensity_kg_m3 = 2700\n"


def test_output_belongs_to_the_input_that_made_it(tmp_path):
    check_origin(output := tmp_path / "a.csv", CASE, force=False)
    output.write_text("result")
    record_origin(output, CASE)
    check_origin(output, CASE, force=False)
    check_origin(output, {"metal": "other"}, force=True)
    with pytest.raises(InputError, match=r"a\.csv: .*\(metal differs\).*--force"):
        check_origin(output, CASE | {"metal": "other"}, force=False)


@pytest.mark.parametrize(
    "record", [None, "", "{", "{}", "[1]", "material = 3", pytest.param('{"a": ' + "[" * 10**5, id="deep")]
)
def test_a_file_of_unknown_origin_is_kept_unless_it_is_empty(tmp_path, record):
    (output := tmp_path / "a.csv").touch()
    if record is not None:
        (tmp_path / "a.csv.origin").write_text(record)
    check_origin(output, CASE, force=False)
    output.write_text("the user's own")
    with pytest.raises(InputError, match="--force"):
        check_origin(output, CASE, force=False)


def test_a_folder_is_refused_even_with_force(tmp_path):
    with pytest.raises(InputError, match="folder"):
        check_origin(tmp_path, CASE, force=True)


def test_files_count_by_content_not_by_name(tmp_path):
    for name, text in (("a", "abc"), ("b", "abc"), ("c", "abd")):
        (tmp_path / name).write_text(text)
    assert file_digest(tmp_path / "a").startswith("ba7816bf8f01cfea")
    a, b, c = (origin_of_files([tmp_path / name]) for name in "abc")
    assert a == b != c


def test_an_inversion_is_kept_when_its_metal_has_been_edited(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    grains = '[theory]\ncorrelation = "laguerre"\ndiameter_um = 120\ndimension = 3\n[band]\npoints = 13\n'
    (tmp_path / "m.toml").write_text(METAL.format(28.4) + grains)
    assert theory(["m.toml"]) == 0
    line = ["theory.csv", "--material", "m.toml", "-o", "out", "--ignore-provenance"]
    assert invert(line) == 0
    kept = (tmp_path / "out/inversion.json").read_bytes()
    (tmp_path / "m.toml").write_text(METAL.format(30) + grains)
    assert invert(line) == 2
    assert "material differs" in capsys.readouterr().err
    assert (tmp_path / "out/inversion.json").read_bytes() == kept


@pytest.mark.parametrize("name", ["copy.h5", "copy.vti"])
def test_grains_are_kept_when_the_file_that_they_came_from_has_changed(tmp_path, name):
    def make(seed):
        small = ["microstructure.size_mm=[1.2, 0.6]", f"microstructure.seed={seed}"]
        save_grains(load_case(None, small), tmp_path / "source.h5", force=True)

    case = load_case(None, [f"microstructure.file={tmp_path / 'source.h5'}"])
    make(1)
    save_grains(case, tmp_path / name)
    make(2)
    with pytest.raises(InputError, match=r"microstructure\.file differs"):
        save_grains(case, tmp_path / name)
