"""Compiles the kernels for the Python that runs this: ``python build.py [FOLDER]``.

It imports nothing of the package, since pip and CMake run it before anything is installed.
"""

from __future__ import annotations

import os
import shlex
import subprocess
import sys
import sysconfig
import tempfile
import zlib
from pathlib import Path

HERE = Path(__file__).resolve().parent
SOURCES = sorted((HERE / "c").glob("*.[ch]"))
# The loops are written for 256-bit vectors. Elsewhere they have not been shown to beat SciPy.
SUPPORTED = sysconfig.get_platform() == "linux-x86_64" and sys.maxsize > 2**32
UNSUPPORTED = "made for Linux on x86-64 only"

_BINDING = HERE / "c/module.c"
# Products are fused with their sums, but never reordered: the output must not depend on the cuts.
_FLAGS = (
    "-O3",
    "-std=gnu11",
    "-ffp-contract=fast",
    "-fPIC",
    "-fvisibility=hidden",
)
_VECTORS = ("-mavx2", "-mfma")  # not for the binding, which refuses to load where they are missing


class BuildError(Exception):
    """The kernels cannot be compiled here. The package works without them."""

    def __str__(self) -> str:
        return f"the kernels were not compiled, so gr-oparc will run slower: {self.args[0]}"


def fingerprint() -> int:
    """A checksum of the sources. The library carries it, so that a stale one is never used."""
    return zlib.crc32(b"".join(source.read_bytes() for source in SOURCES))


def build(folder: Path = HERE) -> Path:
    """Compile the library into ``folder``, and return its path."""
    if not SUPPORTED:
        raise BuildError(f"they are {UNSUPPORTED}")
    headers = Path(sysconfig.get_path("include"))
    if not (headers / "Python.h").exists():
        raise BuildError(f"Python's headers are not in {headers}")
    compiler = [*shlex.split(os.environ.get("CC") or "cc"), *_FLAGS]
    loops = [source for source in SOURCES if source.suffix == ".c" and source != _BINDING]
    library = folder / f"_native{sysconfig.get_config_var('EXT_SUFFIX')}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=".") as scratch:
            binding, made = Path(scratch, "module.o"), Path(scratch, library.name)
            stamp = f"-DFINGERPRINT={fingerprint()}LL"
            _run(*compiler, stamp, f"-I{headers}", "-c", _BINDING, "-o", binding)
            _run(*compiler, *_VECTORS, "-shared", *loops, binding, "-o", made)
            made.replace(library)  # a running process keeps the file that it has loaded
    except OSError as error:
        raise BuildError(str(error)) from None
    return library


def _run(*words: str | Path) -> None:
    done = subprocess.run(words, capture_output=True, text=True, errors="replace", check=False)
    if done.returncode:
        raise BuildError(f"{words[0]} failed: {done.stderr.strip()}")


if __name__ == "__main__":
    try:
        print(build(*map(Path, sys.argv[1:2])))
    except BuildError as error:
        sys.exit(str(error))
