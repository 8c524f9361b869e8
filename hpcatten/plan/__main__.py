"""``hpcatten plan``: which waves, bands and thicknesses would resolve the grains that are expected."""

import argparse
import sys
from collections.abc import Sequence

from ..errors import warn
from ..forward.theories import has_fabric
from ..invert.flags import case_for, crystal_for
from ..invert.likelihood import BACKGROUNDS
from ..progress import progress
from ..ranges import FREQUENCY, GRAIN, PER_CENT, Range
from ..shell.command import Report, check_ranges, make_parser, run
from ..units import MHZ, MM, UM
from .planning import Option, Plan, plan
from .probes import Rig

FLAGS = {"families": "--sizes-um", "spread": "--spread", "backscatter_spots": "--backscatter-spots"}
RANGES = {
    "--sizes-um": GRAIN,
    "--band-mhz": FREQUENCY,
    "--large-fraction": Range(0.01, 0.99, "", "a share of the volume", PER_CENT, 0.5),
    "--noise-percent": Range(0.01, 100, "%", "of α"),
    "--range-db": Range(10, 200, "dB", "the first echo over the noise"),
    "--model-error": Range(0, 100, "", "a factor"),
    "--backscatter-spots": Range(1, 1e6, "", "a scan"),
}


def _parser() -> argparse.ArgumentParser:
    parser = make_parser("plan", "Which waves, bands and thicknesses would resolve the expected grains.", writes=False)
    add, rig = parser.add_argument, Rig()
    add("--material", required=True, metavar="NAME", help="a metal's name, or a case file")
    add("--temperature-c", type=float, metavar="T", help="the metal's")
    add("--sizes-um", required=True, type=float, nargs="+", metavar="D", help="the mean diameter of one family or two")
    add("--large-fraction", type=float, default=0.5, metavar="F", help="of two, the larger's share (default: 0.5)")
    add("--spread", type=float, default=0.0, help="each family's standard deviation over its mean")
    add("--noise-percent", type=float, default=100 * rig.noise, metavar="P", help="of α (default: %(default)g)")
    add("--range-db", type=float, default=rig.range_db, metavar="R", help="echo over noise (default: %(default)g)")
    add("--band-mhz", type=float, nargs=2, metavar=("MIN", "MAX"), help="what you can reach (default: 0.5 50)")
    add("--waves", type=str.upper, choices=("L", "T", "LT"), default=rig.waves, help="what you have (default: LT)")
    add("--dimension", type=int, choices=(2, 3), default=3, help="of the grains")
    add("--background", type=str.lower, choices=BACKGROUNDS, default="linear", help="as the fit will have it")
    add("--model-error", type=float, default=1.0, metavar="FACTOR", help="as the fit will have it")
    add("--backscatter-spots", type=int, metavar="N", help="bound what the grain noise at N spots would add")
    return parser


def _probes(option: Option) -> str:
    return "; ".join(
        f"{one.wave}, {one.frequency[0] / MHZ:.2g}–{one.frequency[-1] / MHZ:.3g} MHz, on {one.thickness / MM:.2g} mm"
        for one in option.probes
    )


def _text(found: Plan) -> str:
    advised, verdicts = found.advised, ", ".join(f"{word} {count}" for word, count in found.verdicts.items())
    rows = [
        f"{'Measure' if found.suffices else 'Nothing here suffices. The best is'}: {_probes(advised)}",
        f"Expect a mean of {advised.expected.grain_size.text('mean_by_volume')} by volume"
        + f", with {advised.expected.bimodal.text('large_fraction')} of large grains" * advised.mixed,
        f"Verdicts in {sum(found.verdicts.values())} trials: {verdicts}",
        "",
        "  mean size" + "   share" * advised.mixed + "  waves, bands and thicknesses",
    ]
    for option in found.options:
        mix = f"± {100 * option.share_width:.0f}".rjust(8)
        size = f"± {100 * option.size_width:.0f} %"
        rows.append(f"{'*' if option is advised else ' '}{size:>10}{mix * option.mixed}  {_probes(option)}")
    if advised.bounds:
        rows += ["", "The least half-width of the share, for the same rows:", "  attenuation  early noise    all noise"]
        rows += ["".join(f"± {100 * b:.1f}".rjust(13) for b in (one.bounds or {}).values()) for one in found.options]
    return "\n".join(rows)


def _work(options: argparse.Namespace) -> Report:
    check_ranges(options, RANGES)
    sizes, share = sorted(UM * size for size in options.sizes_um), options.large_fraction
    shares = [1 - share, share] if len(sizes) == 2 else [1 / len(sizes)] * len(sizes)
    band = (options.band_mhz[0] * MHZ, options.band_mhz[1] * MHZ) if options.band_mhz else Rig().band
    rig = Rig(options.noise_percent / 100, options.range_db, band, options.waves)
    names = "spread", "dimension", "background", "model_error", "backscatter_spots"
    choices = {name: getattr(options, name) for name in names}
    if (case := case_for(options.material)) and has_fabric(case):
        warn(f"the plan is for plain grains: of {options.material} it takes the crystal alone")
    with progress("planning") as shown:
        crystal = crystal_for(options.material, options.temperature_c)
        found = plan(crystal, list(zip(sizes, shares, strict=True)), rig, progress=shown, **choices)
    return Report(found.summary(), _text(found))


def main(argv: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(argv)
    return run(lambda: _work(options), as_json=options.json, flags=FLAGS)


if __name__ == "__main__":
    sys.exit(main())
