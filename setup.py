"""Builds each C file in hpcatten/kernels as a library of its own, once for each vector width."""

import os
import platform
import sysconfig
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

KERNELS = Path("hpcatten/kernels")
FLAGS = ["-O3", "-std=gnu11", "-Wall", "-Wextra", "-ffp-contract=fast", "-fno-math-errno", "-fno-wrapv", "-g0"]
WIDTHS = {"portable": ["-DLANES=4"]}
if platform.machine().lower() in ("x86_64", "amd64") and "universal" not in sysconfig.get_platform():
    WIDTHS["avx2"] = ["-DLANES=8", "-mavx2", "-mfma"]
    WIDTHS["avx512"] = ["-DLANES=16", "-mavx512f", "-mfma"]


def extensions() -> list[Extension]:
    """A source that includes simd.h is built for every width; any other for the portable one alone."""
    strict = ["-Werror"] if os.environ.get("HPCATTEN_WERROR") else []
    return [
        Extension(
            f"hpcatten.kernels._{source.stem}_{width}",
            sources=[str(source)],
            depends=sorted(str(header) for header in KERNELS.glob("*.h")),
            extra_compile_args=FLAGS + flags + strict,
            libraries=["m"],
        )
        for source in sorted(KERNELS.glob("*.c"))
        for width, flags in WIDTHS.items()
        if width == "portable" or '#include "simd.h"' in source.read_text()
    ]


class BuildInTurn(build_ext):
    """The widths of a kernel share an object file's name, so they must not compile side by side."""

    def build_extensions(self) -> None:
        self.parallel = None
        super().build_extensions()


setup(ext_modules=extensions(), cmdclass={"build_ext": BuildInTurn})
