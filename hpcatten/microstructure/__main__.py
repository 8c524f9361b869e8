"""Generate a case's grains, or read them from its file, and write them with a picture."""

import sys
from collections.abc import Sequence
from pathlib import Path

from ..case import load_case
from ..progress import progress
from ..shell.command import Report, make_parser, run
from .saving import save_grains
from .summary import grains_text


def main(argv: Sequence[str] | None = None) -> int:
    parser = make_parser("microstructure", __doc__, case=True)
    parser.add_argument("case", type=Path, nargs="?", help="a TOML case (default: the built-in one)")
    parser.add_argument(
        "-o", "--output", type=Path, default=Path("grains.h5"), help="a .h5, .tesr or .vti file (default: grains.h5)"
    )
    arguments = parser.parse_args(argv)

    def work() -> Report:
        case = load_case(arguments.case, arguments.set)
        with progress("grains") as update:
            summary = save_grains(case, arguments.output, force=arguments.force, progress=update)
        *others, last = (summary[key] for key in ("output", "picture", "pole_figures") if key in summary)
        return Report(summary, f"{grains_text(summary)}\n\nwrote {', '.join(others)} and {last}")

    return run(work, as_json=arguments.json)


if __name__ == "__main__":
    sys.exit(main())
