"""One input's output is not overwritten by another's."""

import pytest

from hpcatten.errors import InputError
from hpcatten.shell.origin import check_origin, file_digest, record_origin


def test_output_belongs_to_the_input_that_made_it(tmp_path):
    check_origin(output := tmp_path / "a.csv", "case µ\n", force=False)
    output.write_text("result")
    record_origin(output, "case µ\n")
    check_origin(output, "case µ\n", force=False)
    check_origin(output, "other", force=True)
    with pytest.raises(InputError, match=r"a\.csv: .*--force"):
        check_origin(output, "other", force=False)


def test_a_file_of_unknown_origin_is_kept_unless_it_is_empty(tmp_path):
    (output := tmp_path / "a.csv").touch()
    check_origin(output, "case", force=False)
    output.write_text("the user's own")
    with pytest.raises(InputError, match="--force"):
        check_origin(output, "case", force=False)


def test_a_folder_is_refused_even_with_force(tmp_path):
    with pytest.raises(InputError, match="folder"):
        check_origin(tmp_path, "case", force=True)


def test_the_digest_is_sha_256(tmp_path):
    (path := tmp_path / "a").write_text("abc")
    assert file_digest(path).startswith("ba7816bf8f01cfea")
