import base64
import zlib
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hpcatten.formats.vtk import write_image, write_series, write_vtk_grains
from hpcatten.microstructure import Polycrystal


def arrays_of(path):
    """Each array as (cells, components), decoded as VTK's description of its XML formats says."""
    found = {}
    for element in ElementTree.parse(path).iter("DataArray"):
        blocks = int(np.frombuffer(base64.b64decode(element.text[:12])[:8], "<u8")[0])
        split = -(-8 * (3 + blocks) // 3) * 4
        table, body = (
            np.frombuffer(base64.b64decode(element.text[:split]), "<u8"),
            base64.b64decode(element.text[split:]),
        )
        ends = np.cumsum(table[3:]).tolist()
        raw = b"".join(zlib.decompress(body[a:b]) for a, b in zip([0, *ends], ends, strict=False))
        assert len(raw) == (blocks - 1) * table[1] + (table[2] or table[1])
        values = np.frombuffer(raw, element.get("type").lower())
        found[element.get("Name")] = values.reshape(-1, int(element.get("NumberOfComponents")))
    return found


@given(st.lists(st.integers(1, 5), min_size=2, max_size=3), st.sampled_from(["<f4", ">f8", "i2", "?"]))
def test_cells_run_with_x_fastest(tmp_path, shape, dtype):
    scalar = np.arange(np.prod(shape)).reshape(shape).astype(dtype)
    write_image(tmp_path / "a.vti", 2e-6, {'<v> & "µ"': scalar, "index": np.moveaxis(np.indices(shape), 0, -1)})
    found = arrays_of(tmp_path / "a.vti")
    np.testing.assert_array_equal(found['<v> & "µ"'][:, 0], scalar.ravel("F"))
    np.testing.assert_array_equal(found["index"].T, np.unravel_index(np.arange(scalar.size), shape, "F"))
    image = ElementTree.parse(tmp_path / "a.vti").find("ImageData")
    assert [int(word) for word in image.get("WholeExtent").split()[1::2]] == [*shape, 0][:3]


def test_grains_over_several_blocks(tmp_path):
    grains = Polycrystal(np.arange(512 * 256).reshape(512, 256) % 3, np.radians(np.arange(9.0).reshape(3, 3)), 1e-5)
    write_vtk_grains(tmp_path / "a.vti", grains, np.eye(3))
    found = arrays_of(tmp_path / "a.vti")
    np.testing.assert_allclose(found["euler_deg"][:, 0], 3 * grains.grain_id.ravel("F"), atol=1e-6)
    np.testing.assert_array_equal(found["colour"].argmax(axis=1), found["grain_id"][:, 0])


def test_arrays_must_share_a_grid(tmp_path):
    with pytest.raises(ValueError, match="grid"):
        write_image(tmp_path / "a.vti", 1, {"a": np.ones((2, 3)), "b": np.ones((3, 2))})
    assert not list(tmp_path.iterdir())


def test_a_series_names_its_files_relative_to_itself(tmp_path):
    write_series(tmp_path / "a.pvd", [(0, "0.vti"), (1.5e-6, tmp_path / "frames" / "1.vti")])
    listed = [(float(e.get("timestep")), e.get("file")) for e in ElementTree.parse(tmp_path / "a.pvd").iter("DataSet")]
    assert listed == [(0, "0.vti"), (1.5e-6, "frames/1.vti")]
