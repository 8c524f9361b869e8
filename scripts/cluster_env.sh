#!/usr/bin/env bash
# Builds an environment on the system's MPI, with parallel h5py and petsc4py.
#
#   scripts/cluster_env.sh [FOLDER]        default: .venv-cluster
#
# Load your site's compiler, MPI, parallel HDF5 and PETSc modules first. On Debian or Ubuntu:
#   apt-get install openmpi-bin libhdf5-openmpi-dev libpetsc-real-dev pkg-config
#
#   PYTHON     the interpreter, 3.11 or later             default: python3
#   MPICC      the MPI compiler wrapper                   default: mpicc
#   HDF5_DIR   where parallel HDF5 is                     default: ask pkg-config
#   PETSC_DIR  where PETSc is; "none" leaves it out       default: /usr/lib/petsc, if it is there
#   EXTRAS     the package's extras, such as "test"
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
venv=${1:-$root/.venv-cluster}
fail() { echo "cluster_env.sh: $*" >&2; exit 2; }

mpicc=$(command -v "${MPICC:-mpicc}") || fail "no ${MPICC:-mpicc}; load an MPI module, or set MPICC"
if [ -z "${HDF5_DIR:-}" ]; then
  for name in hdf5-openmpi hdf5-mpich hdf5; do
    if pkg-config --exists "$name" 2>/dev/null; then export HDF5_PKGCONFIG_NAME=$name; break; fi
  done
  [ -n "${HDF5_PKGCONFIG_NAME:-}" ] || fail "no HDF5; load a parallel HDF5 module, or set HDF5_DIR"
fi
[ -n "${PETSC_DIR:-}" ] || { [ -d /usr/lib/petsc ] && PETSC_DIR=/usr/lib/petsc; } || PETSC_DIR=none
[ "$PETSC_DIR" = none ] || [ -r "$PETSC_DIR/include/petscversion.h" ] || fail "no PETSc in $PETSC_DIR"

[ -x "$venv/bin/pip" ] || "${PYTHON:-python3}" -m venv "$venv"
python=$(cd "$venv" && pwd)/bin/python
install() { "$python" -m pip install --quiet "$@"; }
holds() { "$python" -c "$1" >/dev/null 2>&1; }
# The bindings only pass calls on, so optimising them costs minutes of compiling and gains nothing.
build() { CFLAGS="-O0 -g0" install --no-build-isolation --no-cache-dir --no-deps --force-reinstall "$@"; }

echo "mpi4py, on $mpicc"
install --upgrade pip setuptools wheel numpy mpi4py cython pkgconfig packaging
holds 'import mpi4py; mpi4py.rc(initialize=False); import mpi4py.MPI' || MPICC=$mpicc build --no-binary mpi4py mpi4py

if ! holds 'import h5py; assert h5py.get_config().mpi'; then
  echo "h5py, with MPI (about two minutes)"
  CC=$mpicc HDF5_MPI=ON build --no-binary h5py h5py
fi

if [ "$PETSC_DIR" = none ]; then
  echo "PETSc is left out; only \`hpcatten homogenize\` needs it"
elif ! holds 'from petsc4py import PETSc'; then
  number() { awk -v name="PETSC_VERSION_$1" '$2 == name { print $3 }' "$PETSC_DIR/include/petscversion.h"; }
  echo "petsc4py $(number MAJOR).$(number MINOR), to match $PETSC_DIR"
  # Before 3.20 its sources need Cython 0.29; until 3.24 its build uses calls that newer setuptools dropped.
  if [ "$(number MINOR)" -lt 20 ]; then install 'cython<3'; fi
  if [ "$(number MINOR)" -lt 24 ]; then install 'setuptools<70'; fi
  PETSC_DIR=$PETSC_DIR build "petsc4py==$(number MAJOR).$(number MINOR).*"
fi

echo "hpcatten"
install --editable "$root${EXTRAS:+[$EXTRAS]}"
"$python" -m hpcatten.doctor
