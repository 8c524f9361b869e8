"""``hpcatten measure``: attenuation from a simulation's traces or from a measured A-scan."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py

from ..curve import Curve
from ..errors import InputError
from ..formats.curve_csv import write_curve
from ..formats.stores import hdf5
from ..impedance import offset_of
from ..shell.command import Report, run
from ..shell.origin import Origin, check_origin, origin_of_files, record_origin, stored_origin
from ..units import DB_PER_CM, DB_PER_MM, MHZ, MM, US
from .flags import (
    ESTIMATE,
    FLAGS,
    Groups,
    Settings,
    check_numbers,
    check_pulse_flags,
    in_si,
    measurer,
    parser,
    read_traces,
    refuse,
    settings_of,
)
from .simulated.file import measure_traces, stored_settings

if TYPE_CHECKING:
    from PIL.Image import Image

Result = tuple[Curve, "Image", dict[str, Any], list[str]]
"""The curve, its plot, and what else to put in the summary and in the text."""


def _stored_case(path: Path) -> str | None:
    """The case of a simulation's traces; None for any other file."""
    if not (path.is_file() and h5py.is_hdf5(path)):
        return None
    with hdf5.open_any(path) as file:
        if "format_version" in file.attrs and "grain_id" in file:
            raise InputError("it holds grains, not traces; give the traces.h5 of a simulation", path)
        simulated = ("velocity" in file and "reference" in file) or "hpcatten_version" in file.attrs
        return hdf5.text_attribute(file, "case") if simulated else None


def _simulated(arguments: argparse.Namespace, path: Path, settings: Settings) -> Result:
    from .plot import plot_curve

    curve = measure_traces(
        path,
        frequency=settings.band.frequencies(),
        window=in_si(settings.simulation.window_us, US),
        estimator=settings.simulation.estimator,
        length=in_si(arguments.thickness_mm, MM),
        correct_impedance=settings.simulation.correct_impedance,
    )
    corrected = (offset := offset_of(curve)) is not None and not offset.held
    line = f"impedance    {'correction made' if corrected else 'correction not made, as in the paper'}"
    return curve, plot_curve(curve, path.name), {"samples": curve.samples, "impedance_corrected": corrected}, [line]


def _measured(arguments: argparse.Namespace, path: Path) -> Result:
    from ..shell.figures import rendered
    from .ascan.plot import plot_measurement

    measure = measurer(arguments, path)
    sample = read_traces(arguments, arguments.file)
    result = measure(sample)
    speed = result.velocity
    digits = 2 if speed and speed.stderr < 0.1 else 1
    velocity = (
        f"{speed.value:.{digits}f} ± {speed.stderr:.{digits}f} m/s" if speed else "needs --reference-velocity-m-s"
    )
    lines = [
        f"gates        {result.pulses[0].gate} and {result.pulses[1].gate}",
        f"shots        {len(sample.shots)}",
        f"delay        {result.delay / US:.4f} µs",
        f"velocity     {velocity}",
        *(f"{name:<12} {'correction ' * (state != 'cancels')}{state}" for name, state in result.corrections.items()),
    ]
    if arguments.reference:
        lines.append("α is the sample's attenuation less the reference's")
    return result.curve, rendered(plot_measurement(result, path.name)), result.summary(), lines


def _check_flags(arguments: argparse.Namespace, flags: Groups, simulated: bool) -> None:
    """A flag that would do nothing is a misunderstanding, not a thing to pass over."""
    path = arguments.file[0]
    if simulated:
        cause = "it is for measured traces, and these are simulated"
        refuse(arguments, flags["measured"] + flags["echoes"], cause, path)
        if len(arguments.file) > 1:
            raise InputError("simulated traces are measured one file at a time", arguments.file[1])
    else:
        refuse(arguments, flags["simulated"], "it is for simulated traces; gate a measured one with --gate-us", path)
        check_pulse_flags(arguments, flags, path)


def _guard(output: Path, origin: Origin, force: bool) -> None:
    """A record that names no estimate is from before there was a choice, and yields to either."""
    if ESTIMATE not in (stored_origin(output) or origin):
        origin = {name: value for name, value in origin.items() if name != ESTIMATE}
    check_origin(output, origin, force, [output.with_suffix(".png")], "measurement")


def _middle(curve: Curve) -> str:
    """α in the middle of the band, in each unit that the trade uses."""
    at = len(curve.alpha) // 2
    alpha, error = curve.alpha[at], "" if curve.stderr is None else f" ± {float(f'{curve.stderr[at]:.2g}'):g}"
    units = f"{alpha / DB_PER_CM:.4g} dB/cm, {alpha / DB_PER_MM:.4g} dB/mm"
    return f"α            {alpha:.4g}{error} Np/m ({units}) at {curve.frequency[at] / MHZ:.4g} MHz"


def _measure(arguments: argparse.Namespace, flags: Groups) -> Report:
    check_numbers(arguments)
    path = Path(arguments.file[0])
    output = Path(arguments.output or f"{path.stem}_alpha.csv")
    inputs = [Path(name).resolve() for name in [*arguments.file, *(arguments.reference or [])]]
    if output.resolve() in inputs:
        raise InputError("it is the input; give the curve another name", output)
    if output.suffix.lower() in (".png", ".xlsx", ".h5"):
        raise InputError("the curve is CSV; give a name that ends in .csv", output)
    # Another channel or dataset of a file is another input, so it must not replace this curve.
    case = _stored_case(path)
    parts = [arguments.channel, arguments.dataset, arguments.reference_channel, arguments.reference_dataset]
    origin = origin_of_files(inputs, parts)
    settings = None if case is None else settings_of(arguments, stored_settings(case, path), path)[0]
    if settings is not None:
        origin = {**origin, ESTIMATE: settings.simulation.correct_impedance}
    _guard(output, origin, arguments.force)
    _check_flags(arguments, flags, simulated=case is not None)
    try:
        curve, picture, summary, lines = (
            _measured(arguments, path) if settings is None else _simulated(arguments, path, settings)
        )
    except InputError as error:
        raise error.within(path) from None

    from ..shell.chart import save_png

    plot = output.with_suffix(".png")
    missing = [name for name, state in summary.get("corrections", {}).items() if state == "not made"]
    write_curve(output, curve, uncorrected=missing)
    record_origin(output, origin)
    save_png(picture, plot)
    band = curve.frequency[[0, -1]] / MHZ
    summary |= {"band_mhz": band, "points": len(curve.frequency), "curve": output, "plot": plot}
    lines += [f"band         {band[0]:.4g} to {band[1]:.4g} MHz, {len(curve.frequency)} points", _middle(curve)]
    return Report(summary, "\n".join([*lines, f"wrote {output} and {plot}"]))


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    top, flags = parser()
    arguments = top.parse_args(argv)
    return run(lambda: _measure(arguments, flags), as_json=arguments.json, flags=FLAGS)


if __name__ == "__main__":
    sys.exit(main())
