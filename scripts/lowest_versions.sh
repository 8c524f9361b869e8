#!/usr/bin/env bash
# Runs the commands on the oldest version of every dependency that setup.cfg allows. It needs Python 3.11, which
# those versions have wheels for, and .venv with the built kernels, as scripts/test.sh leaves them.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

"${PYTHON:-python3}" - "$root/setup.cfg" >lowest.txt <<'END'
import configparser, re, sys

settings = configparser.ConfigParser()
settings.read(sys.argv[1])
for line in settings["options"]["install_requires"].split():
    bound = re.fullmatch(r"([\w-]+)>=([\d.]+)", line) or sys.exit(f"setup.cfg: {line} has no plain lower bound")
    print(*bound.groups(), sep="==")
END
"${PYTHON:-python3}" -m venv --without-pip venv
"$root/.venv/bin/pip" --python venv/bin/python install --quiet --no-compile --only-binary :all: --requirement lowest.txt mpich
export PATH=$scratch/venv/bin:$PATH PYTHONPATH=$root OPENBLAS_NUM_THREADS=1
hpcatten() { echo "hpcatten $*"; python -m hpcatten "$@" >/dev/null; }

cat >case.toml <<'END'
material = { name = "beta-titanium" }
microstructure = { size_mm = [1.8, 1.2], cell_um = 15, families = [{ diameter_um = 90 }] }
simulation = { scheme = "fem", samples = 2 }
END
mpirun -n 2 python -m hpcatten simulate case.toml -o run --snapshot --animate >/dev/null
hpcatten microstructure case.toml -o grains.h5
hpcatten theory case.toml -o theory.csv
hpcatten measure run/traces.h5 -o measured.csv
cat >study.toml <<'END'
material = { name = "beta-titanium" }
microstructure = { size_mm = [1.8, 1.2], cell_um = 15 }
simulation = { scheme = "fem", samples = 2 }
band = { points = 13 }
calibration = { mixes = 8, samples = 2, range_um = [70, 220] }
cases = [
  { name = "fine", families = [{ diameter_um = 80 }] },
  { name = "middle", families = [{ diameter_um = 130 }] },
  { name = "coarse", families = [{ diameter_um = 200 }] },
  { name = "mix", families = [{ diameter_um = 80, fraction = 0.5 }, { diameter_um = 200, fraction = 0.5 }] },
]
END
hpcatten study study.toml -o study
python "$root/examples/oscilloscope.py" scan.csv >/dev/null
hpcatten measure scan.csv -o alpha.csv --thickness-mm 3.6 --transducer-diameter-mm 3
python - <<'END'
import csv, openpyxl

book = openpyxl.Workbook()
header, *rows = csv.reader(open("theory.csv"))
for row in [header[:2], *([float(cell) for cell in row[:2]] for row in rows)]:
    book.active.append(row)
book.save("theory.xlsx")
END
hpcatten invert theory.xlsx --material beta-titanium --dimension 2 -o fit
python -c 'import sys; sys.stderr.isatty = lambda: True
from hpcatten.progress import progress
with progress("bar") as shown: shown(1.0)'
echo "The commands run on:" $(cat lowest.txt)
