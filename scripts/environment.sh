# Sourced by run.sh and test.sh: makes .venv, with MPI as a wheel, and rebuilds the package when its C or its
# requirements change. HPCATTEN_VENV names an environment to use as it is, such as one from cluster_env.sh.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=${HPCATTEN_VENV:-$root/.venv}

prepare() {
  local extras=$1 python=${PYTHON:-python3} stamp
  if [ -z "${HPCATTEN_VENV:-}" ]; then
    stamp=$venv/.built-$extras-$(cat "$root"/setup.* "$root"/hpcatten/kernels/*.[ch] | cksum | cut -d' ' -f1)
    if [ ! -e "$stamp" ] || ! compgen -G "$root/hpcatten/kernels/_cpu_*" >/dev/null; then
      "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
        { echo "hpcatten needs Python 3.11 or later; name one with PYTHON=..." >&2; exit 1; }
      echo "Setting up $venv ..." >&2
      [ -x "$venv/bin/pip" ] || "$python" -m venv "$venv"
      "$venv/bin/python" -m pip install --quiet --editable "$root[$extras]" >&2
      touch "$stamp"
    fi
  fi
  export PATH=$venv/bin:$PATH
}
