"""``hpcatten invert CURVE``: the grain size, and the shape of its distribution, from attenuation."""

import argparse
import hashlib
import json
import sys
from collections.abc import Sequence
from pathlib import Path

from ..errors import InputError
from ..formats.atomic import write_text
from ..formats.curve_csv import read_curve
from ..formats.digest import file_digest
from ..forward.model import Model
from ..forward.theories import has_fabric
from ..shell.command import Report, make_parser, plain, run
from ..shell.loading import collector_paused, defer_numpy_tools, load_matplotlib_without_help
from ..shell.origin import Origin, check_origin, record_origin
from .flags import FLAGS, add_model_flags, case_for, fit_options, models_for
from .inversion import MOST_CURVES, MOST_FAMILIES, check_options, invert
from .result import Inversion
from .text import table

SUMMARY_FILE = "inversion.json"
PLOTS = ("fit.png", "valley.png", "distribution.png")


def _parser() -> argparse.ArgumentParser:
    parser = make_parser("invert", "The grain size, with its 95 percent interval, from one sample's attenuation.")
    add = parser.add_argument
    add("curve", type=Path, nargs="+", help="a table of frequency and attenuation; several make one fit")
    add("-o", "--output", type=Path, metavar="DIR", help="write the plots and the JSON here")
    add("--method", type=str.lower, choices=("default", "paper"), default="default", help="how to fit")
    add("--families", type=int, metavar="N", help=f"also fit N families, up to {MOST_FAMILIES}")
    add_model_flags(parser)
    return parser


def _origin(options: argparse.Namespace, model: Model) -> Origin:
    digest = hashlib.sha256(model.curves.tobytes() + model.diameters.tobytes())
    if model.calibration is not None:
        digest.update(model.calibration.curves.tobytes())
    others = ("curve", "output", "json", "force", "study", "references", "ignore_provenance")
    origin = {name: value for name, value in vars(options).items() if name not in others}
    if case := case_for(options.material):
        from ..case.identity import case_identity

        crystal = case.material.crystal()
        origin["material"] = [crystal.density, *crystal.stiffness.ravel().tolist()]
        origin |= case_identity(case, ["material", "simulation", "band", "transducer"]) if has_fabric(case) else {}
    curves = " ".join(map(file_digest, options.curve))
    return origin | {"curve": curves, "model": None if options.material else digest.hexdigest()}


def _write(folder: Path, inversion: Inversion, title: str, origin: Origin) -> None:
    load_matplotlib_without_help()
    from ..shell.figures import save_figure
    from .plots import distribution_figure, fit_figure, valley_figure

    write_text(folder / SUMMARY_FILE, json.dumps(plain(inversion.summary()), indent=1) + "\n")
    record_origin(folder / SUMMARY_FILE, origin)
    for name, draw in zip(PLOTS, (fit_figure, valley_figure, distribution_figure), strict=True):
        save_figure(draw(inversion, title), folder / name)


def _work(options: argparse.Namespace) -> Report:
    check_options(options.method, options.families, options.model_error)
    paths, folder = options.curve, options.output
    if len(paths) > MOST_CURVES or len({path.resolve() for path in paths}) < len(paths):
        raise InputError(
            f"give up to {MOST_CURVES} curves of one sample, each once; `hpcatten series` takes many samples"
        )
    curves = {path: read_curve(path, options.frequency_unit, options.alpha_unit) for path in paths}
    models = models_for(options, curves, paper=options.method == "paper")
    origin = _origin(options, models[0])
    if folder is not None:
        if folder.exists() and not folder.is_dir():
            raise InputError("this is a file; give the name of a folder", folder)
        check_origin(folder / SUMMARY_FILE, origin, options.force, [folder / name for name in PLOTS], "inversion")
    try:
        inversion = invert(
            [*curves.values()], models, options.method, families=options.families, **fit_options(options)
        )
    except InputError as error:
        raise error.within(" and ".join(map(str, paths))) from error
    if folder is not None:
        _write(folder, inversion, ", ".join(path.name for path in paths), origin)
    return Report(inversion.summary(), table(inversion))


def main(argv: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(argv)
    defer_numpy_tools()
    with collector_paused():
        return run(lambda: _work(options), as_json=options.json, flags=FLAGS)


if __name__ == "__main__":
    sys.exit(main())
