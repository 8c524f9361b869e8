#!/usr/bin/env bash
# Sets up .venv and runs `hpcatten simulate` on every core, or on RANKS ranks. Arguments go to the command.
set -euo pipefail
source "$(dirname "$0")/environment.sh"
prepare mpich
ranks=${RANKS:-$(python -c 'import psutil; print(psutil.cpu_count(logical=False) or 1)')}
exec mpirun -n "$ranks" python -m hpcatten.simulate "$@"
