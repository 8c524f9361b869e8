#!/usr/bin/env bash
# Cross-compiles every kernel for 64-bit ARM, and runs the kernels' tests under emulation. Arguments go to pytest, in
# place of those tests. It needs Debian 12 or later, and root if the cross-compiler, QEMU or pip is missing.
# ARM's Python and wheels are unpacked in build/arm, or in the folder that HPCATTEN_ARM names, and kept for next time.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
home=$(realpath -m "${HPCATTEN_ARM:-$root/build/arm}")
system=$home/system

tools=(gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user)
"${PYTHON:-python3}" -m pip --version >/dev/null 2>&1 || tools+=(python3-pip)
if [ "$(dpkg --status "${tools[@]}" 2>/dev/null | grep -c ' ok installed$')" != ${#tools[@]} ]; then
  apt-get update -qq
  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${tools[@]}" >/dev/null
fi

# With lists, a cache and an empty record of its own, apt takes the host's sources and leaves its state alone.
unpack_python() {
  local state=$home/apt package
  mkdir -p "$state"/{lists,archives}/partial "$system"
  : >"$state/status"
  local apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o APT::Sandbox::User="$(id -un)"
    -o Dir::State="$state" -o Dir::State::status="$state/status" -o Dir::Cache="$state")
  "${apt[@]}" update
  "${apt[@]}" install -y --download-only --no-install-recommends python3 libstdc++6 >/dev/null
  for package in "$state"/archives/*.deb; do dpkg-deb --extract "$package" "$system"; done
  [ -e "$system/lib" ] || ln -s usr/lib "$system/lib"
  rm -r "$state"
}

install_wheels() {
  local version glibc minor platforms=(--platform manylinux2014_aarch64) requirements
  version=$("$home/python" -c 'import sysconfig; print(sysconfig.get_python_version())')
  glibc=$("$home/python" -c 'import os; print(os.confstr("CS_GNU_LIBC_VERSION").split(".")[1])')
  for minor in $(seq 17 "$glibc"); do platforms+=(--platform "manylinux_2_${minor}_aarch64"); done
  requirements=$("$home/python" -c 'import configparser, sys
settings = configparser.ConfigParser()
settings.read(sys.argv[1])
print(settings["options"]["install_requires"])' "$root/setup.cfg")
  "${PYTHON:-python3}" -m pip install --quiet --disable-pip-version-check --no-warn-conflicts \
    --target "$home/wheels" --python-version "$version" "${platforms[@]}" --only-binary :all: \
    $requirements hypothesis pytest pytest-mpi setuptools
}

# QEMU starts the host's programs, such as the cross-compiler, as they are. Through -0, sys.executable is this wrapper.
mkdir -p "$home"
printf '#!/usr/bin/env bash\nPYTHONHOME=%q exec qemu-aarch64 -cpu neoverse-n1 -L %q -0 "$0" %q "$@"\n' \
  "$system/usr" "$system" "$system/usr/bin/python3" >"$home/python"
chmod +x "$home/python"
unset PYTHONPATH PYTHONDONTWRITEBYTECODE HPCATTEN_VECTOR

stamp=$home/ready-$(cksum <"$root/setup.cfg" | cut -d' ' -f1)
if [ ! -e "$stamp" ]; then
  echo "Setting up $home ..." >&2
  rm -rf "$system" "$home"/{apt,wheels,ready-*}
  unpack_python
  install_wheels
  touch "$stamp"
fi

# A copy, so that no kernel of an earlier build or of the host can stand in for a missing one.
rm -rf "$home/project"
mkdir "$home/project"
tar -C "$root" -c --exclude '*.so' --exclude __pycache__ hpcatten tests validation setup.{py,cfg} pyproject.toml README.md LICENSE |
  tar -C "$home/project" -x
cd "$home/project"
export PYTHONPATH=$PWD:$home/wheels OPENBLAS_NUM_THREADS=1 HPCATTEN_ALONE=1
HPCATTEN_WERROR=1 CC=aarch64-linux-gnu-gcc "$home/python" setup.py --quiet build_ext --inplace
"$home/python" - <<'END'
import platform
from pathlib import Path
from hpcatten.kernels import library

assert platform.machine() == "aarch64"
names = sorted(source.stem for source in Path("hpcatten/kernels").glob("*.c"))
print("Built and loaded on aarch64:", *(name for name in names if library(name)))
END

# The tests of energy and of hourglass modes take thousands of steps, and so minutes under emulation.
[ $# -gt 0 ] || set -- tests/simulate/test_{dg,fem,engine,pulse_echo,elements}.py tests/microstructure/test_cells.py \
  -k "not energy and not hourglass and (not pulse_echo or kernel or slabs) and (not test_elements or hill or bits or turns)"
"$home/python" -m pytest -q -m "not mpi" -p no:cacheprovider "$@"
