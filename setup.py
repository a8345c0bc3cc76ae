"""Translate each kernel to C once, then compile it for every instruction-set level."""

from __future__ import annotations

import os
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

PACKAGE = "riskcore._kernels"
SOURCE = Path("src/riskcore/_kernels")
# Bounds checks and the address and undefined-behaviour sanitizers, for `make sanitize`.
CHECKED = os.environ.get("RISKCORE_CHECKED") == "1"
BUILD = Path("build/checked" if CHECKED else "build/release")
PLATFORM = sysconfig.get_platform()
MSVC = PLATFORM.startswith("win")

if MSVC:
    COMMON = ["/O2", "/fp:precise"]
    LEVELS = {"baseline": [], "avx2": ["/arch:AVX2"], "avx512": ["/arch:AVX512"]}
else:
    # None of these changes a value: the first two let sqrt and selections vectorise, and the
    # third makes a loop's vector body and its scalar remainder round alike.
    COMMON = ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=off"]
    AVX2 = ["-mavx2", "-mfma", "-mtune=haswell"]
    AVX512 = [f"-mavx512{part}" for part in ("f", "cd", "bw", "dq", "vl")]
    AVX512 += ["-mfma", "-mtune=skylake-avx512", "-mprefer-vector-width=512"]
    LEVELS = {"baseline": [], "avx2": AVX2, "avx512": AVX512}
if not os.environ.get("ARCHFLAGS", PLATFORM).strip().endswith(("x86_64", "amd64")):
    LEVELS = {"baseline": []}

LINK = ["-fsanitize=address,undefined,float-cast-overflow"] if CHECKED else []
if CHECKED:
    COMMON += [*LINK, "-O1", "-g1", "-fno-wrapv", "-fno-sanitize-recover=all"]


def translate() -> list[Extension]:
    modules = [Extension(f"{PACKAGE}.{p.stem}", [p.as_posix()]) for p in SOURCE.glob("*.pyx")]
    # Cython's memoryview support is compiled once, here, and not into every kernel.
    shared = Extension(f"{PACKAGE}._cyutility", [(BUILD / "_cyutility.c").as_posix()])
    BUILD.mkdir(parents=True, exist_ok=True)
    translated: list[Extension] = cythonize(
        [shared, *sorted(modules, key=lambda module: module.name)],
        build_dir=str(BUILD),
        include_path=["src"],
        shared_utility_qualified_name=shared.name,
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "binding": False,
            "auto_pickle": False,
        },
    )
    return translated


def builds(module: Extension) -> list[Extension]:
    name, source = module.name.rpartition(".")[2], Path(module.sources[0])

    def extension(path: str, file: Path, flags: list[str]) -> Extension:
        return Extension(
            path,
            [file.as_posix()],
            include_dirs=[SOURCE.as_posix()],
            depends=[source.as_posix(), *(header.as_posix() for header in SOURCE.glob("*.h"))],
            extra_compile_args=COMMON + flags,
            extra_link_args=LINK,
        )

    if name in ("cpu", "_cyutility"):
        return [extension(module.name, source, [])]
    extensions = []
    for level, flags in LEVELS.items():
        # A source file of its own gives each level an object file of its own.
        stub = source.with_name(f"{name}.{level}.c")
        if not stub.exists():
            stub.write_text(f'#include "{source.name}"\n')
        extensions.append(extension(f"{PACKAGE}.{level}.{name}", stub, flags))
    return extensions


class BuildKernels(build_ext):
    def run(self) -> None:
        self.parallel = self.parallel or os.cpu_count()
        if self.inplace:
            for level in LEVELS:
                (SOURCE / level).mkdir(exist_ok=True)
        super().run()


setup(
    ext_modules=[build for module in translate() for build in builds(module)],
    cmdclass={"build_ext": BuildKernels},
    options={"build": {"build_base": str(BUILD)}},
)
