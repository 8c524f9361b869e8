"""Study files for the tests."""

from pathlib import Path

import tomli_w

ROOT = Path(__file__).resolve().parents[2]
INPUTS = ROOT / "inputs"


def mono(diameter, name=None, **more):
    return {"name": name or f"mono-{diameter}", "families": [{"diameter_um": diameter}], **more}


def mix(small, large, fraction, name=None, **more):
    families = [{"diameter_um": small, "fraction": 1 - fraction}, {"diameter_um": large, "fraction": fraction}]
    return {"name": name or f"mix-{small}-{large}", "families": families, **more}


def write_study(folder, cases, name="study.toml", **tables):
    """A study of very small, quick samples."""
    base = {
        "material": {"name": "beta-titanium"},
        "microstructure": {"size_mm": [1.8, 1.2], "cell_um": 15},
        "simulation": {"scheme": "fem", "samples": 2},
        "band": {"points": 13},
    }
    merged = {key: base.get(key, {}) | tables.get(key, {}) for key in base | tables}
    path = Path(folder) / name
    path.write_text(tomli_w.dumps(merged | {"cases": cases}), encoding="utf-8")
    return path
