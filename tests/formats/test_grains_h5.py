"""``grains.h5``, as the package and as users write it."""

import pickle

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hpcatten import polycrystal
from hpcatten.errors import HpcattenWarning, InputError
from hpcatten.formats.stores.grains_h5 import read_grains, write_grains
from hpcatten.microstructure import Polycrystal

GRAIN_ID = np.array([[0, 0, 1], [3, 3, 1]])
EULER_DEG = np.arange(12.0).reshape(4, 3) * 10


def users_file(path, **changes):
    content = {"format_version": 1, "cell_m": 1e-5, "grain_id": GRAIN_ID, "euler_deg": EULER_DEG} | changes
    with h5py.File(path, "w") as file:
        for name, value in content.items():
            if value is not None:
                (file.attrs if name in ("format_version", "cell_m") else file)[name] = value
    return path


@given(st.lists(st.integers(1, 12), min_size=2, max_size=3), st.integers(1, 300))
def test_round_trip_in_any_chunks(tmp_path, monkeypatch, shape, chunk):
    monkeypatch.setattr(polycrystal, "CHUNK_CELLS", chunk)
    monkeypatch.setattr(polycrystal, "CHUNK_SIDE", 1 + chunk % 7)
    rng = np.random.default_rng(chunk)
    grains = Polycrystal(rng.integers(0, 9, shape, np.int32), 3 * rng.random((9, 3)), 12e-6)
    write_grains(tmp_path / "g.h5", grains, "the case")
    read = pickle.loads(pickle.dumps(read_grains(tmp_path / "g.h5")))
    assert (read.shape, read.cell) == (tuple(shape), 12e-6)
    assert np.array_equal(read.columns(1, shape[0]), grains.grain_id[1:])
    assert read.euler == pytest.approx(grains.euler, abs=1e-14)


@pytest.mark.parametrize("dtype", ["u1", ">i2", "u8", "i8", "f8"])
def test_any_whole_numbers_with_gaps(tmp_path, dtype):
    grains = read_grains(users_file(tmp_path / "g.h5", grain_id=GRAIN_ID.astype(dtype), cell_m=np.float32([1e-5])))
    assert grains.columns(0, 2).dtype == np.int32
    assert np.array_equal(grains.columns(0, 2), GRAIN_ID)
    assert grains.cell == 1e-5
    assert np.degrees(grains.euler) == pytest.approx(EULER_DEG)


def test_the_case_may_give_the_cell(tmp_path):
    assert read_grains(users_file(tmp_path / "g.h5", cell_m=None), default_cell=2e-6).cell == 2e-6


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format_version": None}, "format_version: it is missing"),
        ({"format_version": 2}, "format_version: it is 2"),
        ({"cell_m": None}, "cell_m: it is missing"),
        *(({"cell_m": cell}, "cell_m: it is .* metres") for cell in (12, 0.0, np.nan, "12e-6", [1e-5, 2e-5])),
        ({"grain_id": None}, "/grain_id: the dataset is missing"),
        ({"grain_id": np.arange(4)}, r"its shape is \(4,\)"),
        ({"grain_id": np.zeros((0, 3), int)}, r"its shape is \(0, 3\)"),
        ({"grain_id": np.array([[b"a"]])}, "should hold numbers"),
        ({"grain_id": h5py.Empty("i4")}, "should hold numbers"),
        ({"grain_id": GRAIN_ID + 1}, r"/grain_id\[1, 0\]: it is 4, .* subtract 1"),
        ({"grain_id": GRAIN_ID - 1}, r"/grain_id\[0, 0\]: it is -1"),
        ({"grain_id": GRAIN_ID + 2**32}, "rows for grains 0 to 3 only"),
        ({"grain_id": GRAIN_ID / 2}, r"/grain_id\[0, 2\]: it is 0.5"),
        ({"grain_id": np.where(GRAIN_ID == 3, np.nan, GRAIN_ID)}, "it is nan"),
        ({"euler_deg": EULER_DEG.T}, "transpose it"),
        ({"euler_deg": np.where(EULER_DEG == 70, np.nan, EULER_DEG)}, r"/euler_deg\[2\]: .* not all finite"),
    ],
)
def test_faults_are_named(tmp_path, changes, message):
    with pytest.raises(InputError, match=rf"g\.h5: .*{message}"):
        read_grains(users_file(tmp_path / "g.h5", **changes))


@pytest.mark.parametrize(("name", "shape"), [("grain_id", (10**6, 10**6, 10**6)), ("euler_deg", (10**10, 3))])
def test_a_size_that_was_only_declared_is_refused(tmp_path, name, shape):
    with h5py.File(users_file(tmp_path / "g.h5", **{name: None}), "a") as file:
        file.create_dataset(name, shape, "i4", chunks=True)
    with pytest.raises(InputError, match="the file holds only"):
        read_grains(tmp_path / "g.h5")


def test_a_file_cut_short_is_refused(tmp_path):
    path = users_file(tmp_path / "g.h5")
    path.write_bytes(path.read_bytes()[:1500])
    with pytest.raises(InputError, match="cut short"):
        read_grains(path)


def test_radians_are_noticed(tmp_path):
    with pytest.warns(HpcattenWarning, match="radians"):
        read_grains(users_file(tmp_path / "g.h5", euler_deg=np.linspace(0, 3, 30).reshape(10, 3)))
