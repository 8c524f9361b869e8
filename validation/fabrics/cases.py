"""The cases, each of one kind alone but for the printed steel."""

from hpcatten.case import Case, case_from_tables

WEAK = {"c11_gpa": 143.6, "c12_gpa": 105.2, "c44_gpa": 31.2, "density_kg_m3": 4428}
"""A cubic crystal with C11 − C12 − 2 C44 = −24 GPa, and the Voigt medium of β titanium."""
STIFFER = {"c11_gpa": 150.0, "c12_gpa": 108.0, "c44_gpa": 31.0, "density_kg_m3": 4428}
NICKEL, STEEL = {"name": "nickel"}, {"name": "steel-316l"}


def _grains(diameter, spread=None, **keys):
    return {"families": [{"diameter_um": diameter, "spread": spread}], **keys}


def _duplex(diameters, share, material):
    families = [{"diameter_um": diameters[0], "fraction": 1 - share}]
    families.append({"diameter_um": diameters[1], "fraction": share, "phase": "second"})
    return {"families": families, "phases": [{"name": "second", "material": material}]}


def _twins(spacing, fraction):
    return {"spacing_um": spacing, "fraction": fraction}


def _fibre(spread):
    return {"fibre": [1, 0, 0], "axis": "x", "spread_deg": spread}


ROLLED = [{"name": name, "fraction": 0.25} for name in ("copper", "s", "brass", "random")]

# The dimension, the wave, the material and the grains.
CASES = {
    "weak, plain": (2, "L", WEAK, _grains(168)),
    "weak, twins": (2, "L", WEAK, _grains(168, twins=_twins(40, 0.4))),
    "weak, 4:1 along": (2, "L", WEAK, _grains(168, stretch=[4, 1])),
    "weak, 4:1 across": (2, "L", WEAK, _grains(168, stretch=[1, 4])),
    "weak, <100> fibre": (2, "L", WEAK, _grains(168, texture=_fibre(10))),
    "weak, rolled": (2, "L", WEAK, _grains(168, texture=ROLLED)),
    "weak, two phases": (2, "L", WEAK, _duplex((200, 100), 0.4, STIFFER)),
    "nickel, plain": (3, "L", NICKEL, _grains(120)),
    "nickel, twins": (3, "L", NICKEL, _grains(150, twins=_twins(40, 0.4))),
    "steel, 3:1 along": (3, "L", STEEL, _grains(110, stretch=[3, 1, 1])),
    "steel, 3:1 across": (3, "L", STEEL, _grains(110, stretch=[1, 3, 1])),
    "steel, <100> fibre": (3, "L", STEEL, _grains(110, texture=_fibre(10))),
    "steel, duplex": (3, "L", STEEL, _duplex((130, 80), 0.5, "alpha-iron")),
    "nickel, rolled": (3, "L", NICKEL, _grains(130, texture=ROLLED)),
    "steel, twins, broad": (3, "L", STEEL, _grains(110, 0.35, twins=_twins(60, 0.3))),
    "nickel, 3:1 flat": (3, "L", NICKEL, _grains(130, stretch=[1, 3, 3])),
    "nickel, sharp cube": (3, "L", NICKEL, _grains(150, texture={"name": "cube", "spread_deg": 15})),
    "titanium, two phases": (3, "L", {"name": "alpha-titanium"}, _duplex((130, 80), 0.3, "beta-titanium")),
    "nickel, 3:1 along, shear": (3, "T", NICKEL, _grains(100, stretch=[3, 1, 1], size_mm=[1.8, 1.5, 1.2])),
    "steel, printed": (3, "L", STEEL, _grains(110, stretch=[6, 1, 1], texture=_fibre(20))),
    "nickel, twins, 8 µm cells": (
        3,
        "L",
        NICKEL,
        _grains(150, twins=_twins(40, 0.4), cell_um=8, size_mm=[3.6, 1.504, 1.2]),
    ),
    "nickel, fine twins, kept out": (3, "L", NICKEL, _grains(100, twins=_twins(30, 0.5))),
    "nickel, coarse twins, kept out": (3, "L", NICKEL, _grains(200, twins=_twins(70, 0.3))),
    "nickel, 3:1 along, kept out": (3, "L", NICKEL, _grains(150, stretch=[3, 1, 1])),
}


def case_named(name: str, *overrides: str) -> Case:
    """One of `CASES`. A shear wave loses far more, so it takes a shorter block and a lower band."""
    dimension, wave, material, grains = CASES[name]
    size, pace = [9.6, 4.8] if dimension == 2 else [3.6, 1.5, 1.2], 1 if wave == "L" else 0.8
    simulation = {"scheme": "fem", "sides": "periodic", "estimator": "coherent", "shapes": "fresh", "wave": wave}
    tables = {
        "material": material,
        "microstructure": {"size_mm": size, "cell_um": 12, "seed": 1 + list(CASES).index(name), **grains},
        "simulation": simulation | {"samples": 120 if dimension == 2 else 8, "ricker_mhz": [5 * pace, 10 * pace]},
        "theory": {"model": "corrected", "wave": wave},
        "band": {"min_mhz": 4 * pace, "max_mhz": 16 * pace, "points": 13},
    }
    return case_from_tables(tables, overrides)
