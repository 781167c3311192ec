"""Finds GNU Radio's Python, and asks it what it can see."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).resolve().parents[1]

_PATIENCE = 120  # seconds: a first import of GNU Radio and Qt from a slow disk
_PROBE = """
import importlib, json, os, site, sys, warnings
warnings.simplefilter("ignore")
found = {"python": sys.executable, "user_site": site.getusersitepackages(), "errors": {}}
found["user_site_used"], found["site"] = bool(site.ENABLE_USER_SITE), site.getsitepackages()[0]
for name in sys.argv[1:]:
    try:
        module = importlib.import_module(name)
        version = getattr(module, "__version__", "")
        found[name] = module.version() if name == "gnuradio.gr" else version
    except Exception as error:
        found["errors"][name] = str(error).strip().splitlines()[-1:] or [repr(error)]
if "gnuradio.gr" in found:
    prefs = sys.modules["gnuradio.gr"].prefs()
    try:
        from gnuradio.grc.core.Config import Config
        config = Config(version=found["gnuradio.gr"], prefs=prefs)
        found["block_paths"], found["own_blocks"] = config.block_paths, config.hier_block_lib_dir
    except Exception as error:
        found["errors"]["gnuradio.grc"] = [repr(error)]
print(json.dumps(found))
"""


def block_definitions() -> list[Path]:
    """The GRC block files: inside a wheel's package, in a checkout, or where CMake put them."""
    shared = (parent / "share/gnuradio/grc/blocks" for parent in PACKAGE.parents)
    for folder in (PACKAGE / "grc", PACKAGE.parents[2] / "grc", *shared):
        if files := sorted(folder.glob("oparc_*.block.yml")):
            return files
    return []


def companion_python() -> str | None:
    """The Python that runs GRC, from the first line of grcc."""
    grcc = shutil.which("grcc") or shutil.which("grcc", path=os.path.dirname(sys.executable))
    if grcc is None:
        return None
    with open(grcc, "rb") as script:
        words = script.readline(1000).decode(errors="replace").removeprefix("#!").split()
    python = next((word for word in words if "python" in Path(word).name), None)
    return shutil.which(python or str(Path(grcc).with_name("python3")))


def probe(python: str, *modules: str) -> dict[str, Any]:
    """The versions of ``modules`` in another Python, their import errors, and its paths."""
    try:
        done = subprocess.run(
            [python, "-c", _PROBE, *modules],
            capture_output=True,
            text=True,
            timeout=_PATIENCE,
            cwd=os.sep,
            check=False,
        )
        return json.loads(done.stdout.splitlines()[-1])
    except (OSError, ValueError, IndexError, subprocess.TimeoutExpired):
        return {"python": python, "errors": {name: ["Python crashed on it"] for name in modules}}
