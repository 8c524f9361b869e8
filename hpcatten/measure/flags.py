"""The flags of ``hpcatten measure``, and the measurement that they describe. ``hpcatten series`` shares them."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..case import ranges as case_ranges
from ..case.band import BandTable
from ..case.reading import apply_override, validate
from ..case.simulation import SimulationTable
from ..case.table import Table
from ..errors import InputError
from ..formats.waveform import Waveform, read_shots
from ..material import crystal_named
from ..shell.command import check_ranges, make_parser
from ..units import MHZ, MM, US
from .ranges import MRAYL, RANGES

if TYPE_CHECKING:
    from .ascan import Measurement

Groups = dict[str, list[argparse.Action]]
"""The flags that serve only ``simulated`` traces, ``measured`` ones, or ``echoes`` of one trace."""

FLAGS = {
    "thickness": "--thickness-mm",
    "thickness_error": "--thickness-error-mm",
    "gates": "--gate-us",
    "echoes": "--echoes",
    "points": "--points",
    "velocity": "--velocity-m-s",
    "reference_velocity": "--reference-velocity-m-s",
    "diameter": "--transducer-diameter-mm",
    "strip": "--strip",
    "coupling": "--coupling",
    "path": "--water-path-mm",
    "path_velocity": "--path-velocity-m-s",
    "impedance": "--impedance-mrayl",
    "reflection": "--reflection",
    "density": "--density-kg-m3 or --material",
    "channel": "--channel",
    "dataset": "--dataset",
    "time_unit": "--time-unit",
    "sampling_rate": "--sampling-mhz",
    "length": "--thickness-mm",
}
"""The flag for each Python parameter that a message may name."""


KEYS = {
    "min_mhz": "band.min_mhz",
    "max_mhz": "band.max_mhz",
    "points": "band.points",
    "window_us": "simulation.window_us",
    "estimator": "simulation.estimator",
}
"""The flags that stand for a key of the case."""

ESTIMATE = "simulation.correct_impedance"


class Settings(Table):
    band: BandTable = BandTable()
    simulation: SimulationTable = SimulationTable()


def in_si(value: float | None, unit: float) -> float | None:
    return None if value is None else value * unit


def settings_of(arguments: argparse.Namespace, tables: dict[str, Any], path: Path) -> tuple[Settings, set[str]]:
    """The `tables` with ``--set`` and the flags for the same keys applied, and the keys that they name."""
    overrides = [*getattr(arguments, "set", [])]
    given = {key: getattr(arguments, flag, None) for flag, key in KEYS.items()}
    overrides += [f"{key}={value!r}" for key, value in given.items() if value is not None]
    settings = validate(Settings, tables, path, overrides=overrides)
    changed = {".".join(map(str, apply_override({}, override))) for override in overrides}
    allowed = [*KEYS.values(), ESTIMATE]
    if others := changed - set(allowed):
        raise InputError(f"measuring can change only {', '.join(allowed)}", "--set", min(others))
    return settings, changed


def check_numbers(arguments: argparse.Namespace) -> None:
    """Refuse a number outside its range, and name the likely slip."""
    ranges = {FLAGS[name].split()[0]: limits for name, (limits, _) in RANGES.items()}
    ranges |= {f"--{key.replace('_', '-')}": case_ranges.RANGES[key] for key in KEYS if key in case_ranges.RANGES}
    check_ranges(arguments, ranges)


def add_trace_flags(top: argparse.ArgumentParser, material: bool = True) -> Groups:
    """Add the flags for measured traces; ``--material`` is left to the command unless `material`."""
    top.add_argument("--thickness-mm", type=float, metavar="L", help="the sample's; an A-scan needs it")
    top.add_argument("--min-mhz", type=float, metavar="F", help="the lowest frequency")
    top.add_argument("--max-mhz", type=float, metavar="F", help="the highest frequency")
    top.add_argument("--points", type=int, metavar="N", help="the number of frequencies")

    add = top.add_argument_group("measured traces").add_argument
    measured = [
        add("--thickness-error-mm", type=float, metavar="U", help="the thickness's standard uncertainty"),
        add("--gate-us", type=float, nargs=2, action="append", metavar=("START", "END"), help="one for each pulse"),
        add("--reference", nargs="+", action="extend", metavar="FILE", help="one pass through a reference sample"),
        add("--reference-velocity-m-s", type=float, metavar="C", help="gives the sample's velocity from the delay"),
        add("--channel", help="a name, a number from 1, or 'all' to take each as a shot (default: the first)"),
        add("--dataset", metavar="NAME", help="the array in HDF5, .mat or .npz; a pattern's matches are shots"),
        add("--reference-channel", metavar="CHANNEL", help="the reference's, if it differs"),
        add("--reference-dataset", metavar="NAME", help="the reference's, if it differs"),
        add("--sampling-mhz", "--sample-rate-mhz", type=float, metavar="F", help="for a file with no times"),
        add("--time-unit", metavar="UNIT", help="s, ms, us or ns, for times whose file names no unit"),
    ]

    add = top.add_argument_group("back-wall echoes and their corrections").add_argument
    echoes = [
        add("--echoes", type=int, nargs=2, metavar=("M", "N"), help="which back-wall echoes (default: 1 2)"),
        add("--velocity-m-s", type=float, metavar="C", help="roughly, to guide the search for echoes"),
        add("--transducer-diameter-mm", type=float, metavar="D", help="corrects for diffraction"),
        add("--strip", action="store_true", default=None, help="the transducer is a strip that wide, as in 2D"),
        add("--coupling", type=str.lower, choices=["contact", "immersion"], help="corrects for reflection losses"),
        add("--density-kg-m3", type=float, metavar="RHO", help="the sample's density"),
        *([add("--material", metavar="NAME", help="takes the density of a built-in metal")] if material else []),
        add("--water-path-mm", "--path-mm", type=float, metavar="Z", help="one way through water or a delay line"),
        add("--path-velocity-m-s", type=float, metavar="C", help="the speed on that path (immersion: 1482)"),
        add("--impedance-mrayl", type=float, metavar="Z", help="of what touches the sample (immersion: 1.479)"),
        add("--reflection", type=float, metavar="R", help="the product of both faces' reflection coefficients"),
    ]
    return {"measured": measured, "echoes": echoes}


def parser() -> tuple[argparse.ArgumentParser, Groups]:
    """The parser, and its flags by what they serve."""
    top = make_parser("measure", "Attenuation from a simulation's traces.h5 or from a measured A-scan.", case=True)
    top.epilog = "For the paper's estimate from simulated traces, add --set simulation.correct_impedance=false."
    top.add_argument("file", nargs="+", help="traces.h5, or an A-scan; several A-scans are repeated shots")
    top.add_argument(
        "-o", "--output", help="the curve, with a plot beside it (default: FILE's name + _alpha.csv, here)"
    )
    groups = add_trace_flags(top)

    add = top.add_argument_group("simulated traces").add_argument
    simulated = [
        add("--window-us", type=float, metavar="T", help="the length of the window round each pulse"),
        add(
            "--estimator", type=str.lower, choices=["paper", "coherent"], help="how receivers and samples are averaged"
        ),
        add("--coherent", action="store_const", const="coherent", dest="estimator", help="--estimator coherent"),
    ]
    return top, {"simulated": simulated, **groups}


def refuse(arguments: argparse.Namespace, flags: list[argparse.Action], cause: str, path: str | Path) -> None:
    """Raise `InputError` if any of the `flags` is given."""
    for flag in flags:
        if getattr(arguments, flag.dest) is not None:
            raise InputError(cause, path, flag.option_strings[0])


def check_pulse_flags(arguments: argparse.Namespace, flags: Groups, path: str | Path) -> None:
    """Refuse the flags for echoes beside a reference, and those for a reference without one."""
    if arguments.reference:
        refuse(arguments, flags["echoes"], "it is for back-wall echoes; against a reference those losses cancel", path)
    else:
        refuse(
            arguments, [flag for flag in flags["measured"] if "reference" in flag.dest], "it needs --reference", path
        )


def read_traces(
    arguments: argparse.Namespace, files: list[str], channel: str | None = None, dataset: str | None = None
) -> Waveform:
    """The `files` as repeated shots of one trace. `channel` and `dataset` stand in for those flags."""
    return read_shots(
        files,
        channel=channel or arguments.channel,
        dataset=dataset or arguments.dataset,
        time_unit=arguments.time_unit,
        sampling_rate=in_si(arguments.sampling_mhz, MHZ),
    )


def measurer(
    arguments: argparse.Namespace, path: Path, density: float | None = None
) -> Callable[[Waveform], "Measurement"]:
    """What measures a trace as the flags ask. Messages name `path`; `density` in kg/m³ is that of ``--material``."""
    from .ascan.measurement import Band, measure_against, measure_echoes
    from .corrections import Setup

    settings, changed = settings_of(arguments, {"band": {"min_mhz": 1e-9, "max_mhz": 1e9}}, path)
    if any(key.startswith("simulation.") for key in changed):
        raise InputError("[simulation] is for simulated traces; gate a measured one with --gate-us", path, "--set")
    band = Band(
        settings.band.min_mhz * MHZ if "band.min_mhz" in changed else None,
        settings.band.max_mhz * MHZ if "band.max_mhz" in changed else None,
        settings.band.points if "band.points" in changed else None,
    )
    setup = Setup(
        diameter=in_si(arguments.transducer_diameter_mm, MM),
        coupling=arguments.coupling,
        density=arguments.density_kg_m3
        or density
        or (arguments.material and crystal_named(arguments.material).density),
        path=in_si(arguments.water_path_mm, MM),
        path_velocity=arguments.path_velocity_m_s,
        impedance=in_si(arguments.impedance_mrayl, MRAYL),
        reflection=arguments.reflection,
        strip=bool(arguments.strip),
    )
    reference = arguments.reference and read_traces(
        arguments, arguments.reference, arguments.reference_channel, arguments.reference_dataset
    )

    def measure(sample: Waveform) -> "Measurement":
        if arguments.thickness_mm is None:
            raise InputError("a measured trace needs the sample's thickness; give --thickness-mm", path)
        shared: dict[str, Any] = {
            "thickness": arguments.thickness_mm * MM,
            "thickness_error": (arguments.thickness_error_mm or 0.0) * MM,
            "gates": arguments.gate_us and [(start * US, end * US) for start, end in arguments.gate_us],
            "band": band,
        }
        if reference:
            return measure_against(sample, reference, reference_velocity=arguments.reference_velocity_m_s, **shared)
        first, second = arguments.echoes or (1, 2)
        return measure_echoes(sample, echoes=(first, second), setup=setup, velocity=arguments.velocity_m_s, **shared)

    return measure
