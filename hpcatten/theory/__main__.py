"""``hpcatten theory CASE -o theory.csv``."""

import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..case import Case, load_case
from ..case.identity import case_identity
from ..curve import MODEL_SPREAD, Curve
from ..errors import InputError, warn
from ..formats.curve_csv import read_curve, write_curve
from ..impedance import Offset, offset_of, with_offset_as
from ..progress import progress
from ..shell.command import Report, make_parser, run
from ..shell.figures import save_figure
from ..shell.origin import check_origin, record_origin
from ..units import DB_PER_CM, DB_PER_MM, MHZ, UM
from .plots import prediction_figure
from .prediction import MODEL_NAMES, SAMPLING, Prediction, predict

MOST_PRINTED_ROWS = 13


def _text(prediction: Prediction, written: Sequence[Path]) -> str:
    curve, theory = prediction.curve, prediction.case.theory
    columns = {"f (MHz)": curve.frequency / MHZ, "α (Np/m)": curve.alpha}
    columns |= {"dB/cm": curve.alpha / DB_PER_CM, "dB/mm": curve.alpha / DB_PER_MM}
    further = {
        "alpha_to_l_np_per_m": f"{theory.wave} → L",
        "alpha_to_t_np_per_m": f"{theory.wave} → T",
        MODEL_SPREAD: "± (Np/m)",
        SAMPLING: "± sampling",
        "velocity_m_s": "c (m/s)",
    }
    columns |= {head: curve.columns[name] for name, head in further.items() if name in curve.columns}
    lines = [
        f"{theory.wave} wave, {prediction.dimension}D, {MODEL_NAMES[theory.model]}, {prediction.reference_name} "
        f"reference ({prediction.speed:.0f} m/s), "
        + (
            f"along {theory.axis or 'x'}, correlation length {prediction.correlation.integral(1) / UM:.4g} µm"
            if prediction.anisotropic
            else f"mean chord {prediction.correlation.mean_chord / UM:.4g} µm"
        ),
        "".join(f"{head:>11}" for head in columns) + "  regime",
    ]
    names = prediction.regimes.names
    for row in np.unique(np.linspace(0, len(names) - 1, MOST_PRINTED_ROWS).round().astype(int)):
        doubt = " (Born not trusted)" if theory.model == "born" and not prediction.regimes.born_trusted[row] else ""
        lines.append("".join(f" {column[row]:10.4g}" for column in columns.values()) + f"  {names[row]}{doubt}")
    return "\n".join([*lines, f"Wrote {' and '.join(map(str, written))}"])


def _read_beside(path: Path, units: Sequence[str | None]) -> Curve:
    """A user's curve, without the impedance offset that no theory has."""
    curve = read_curve(path, *units)
    if (offset := offset_of(curve)) is None or not offset.held:
        return curve
    if (without := with_offset_as(curve, Offset(False))) is None:
        warn(f"{path} holds the impedance offset, and so reads low; `hpcatten measure traces.h5` removes it")
    return without or curve


def _work(case: Case, output: Path, force: bool, beside: Sequence[Path], units: Sequence[str | None]) -> Report:
    origin, plot = case_identity(case, without=["simulation", "transducer"]), output.with_suffix(".png")
    if output.suffix.lower() == ".png":
        raise InputError("the plot takes that name; give the curve's, such as theory.csv", output)
    if output.resolve() in [path.resolve() for path in beside]:
        raise InputError("it is both the output and a curve to draw; give another output", output)
    curves = {str(path): _read_beside(path, units) for path in beside}
    check_origin(output, origin, force, [plot])
    with progress("grains") as shown:
        prediction = predict(case, progress=shown)
    write_curve(output, prediction.curve)
    record_origin(output, origin)
    save_figure(prediction_figure(prediction, curves), plot)
    return Report({"curve": output, "plot": plot, **prediction.summary()}, _text(prediction, [output, plot]))


def main(argv: Sequence[str] | None = None) -> int:
    parser = make_parser("theory", "Attenuation by scattering theory, from the W(r) of a case's grains.", case=True)
    parser.add_argument("case", type=Path, metavar="CASE", help="the case file (TOML)")
    parser.add_argument(
        "-o", "--output", type=Path, default=Path("theory.csv"), help="the curve; a plot goes beside it (theory.csv)"
    )
    parser.add_argument(
        "--curve", type=Path, action="append", default=[], metavar="FILE", help="draw this curve over the theory's"
    )
    parser.add_argument("--frequency-unit", metavar="UNIT", help="that of a --curve whose header does not say")
    parser.add_argument("--alpha-unit", metavar="UNIT", help="the same for its attenuation, such as dB/cm")
    given = parser.parse_args(argv)
    units = given.frequency_unit, given.alpha_unit
    return run(
        lambda: _work(load_case(given.case, given.set), given.output, given.force, given.curve, units),
        as_json=given.json,
    )


if __name__ == "__main__":
    sys.exit(main())
