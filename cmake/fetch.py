"""Fetches the pure-Python dependencies that this Python lacks into BUILD/fetched.

Distributions do not package sigmf. Nothing else is resolved, so NumPy is never touched.
"""

import importlib.util
import subprocess
import sys
from pathlib import Path

NEEDED = ("sigmf", "defusedxml", "threadpoolctl", "tqdm")

build = Path(sys.argv[1])
sys.path.append(str(build / "fetched"))
missing = [name for name in NEEDED if importlib.util.find_spec(name) is None]
if missing:
    print("-- Fetching with pip:", *missing, flush=True)
    python = sys.executable
    if importlib.util.find_spec("pip") is None:
        subprocess.run([python, "-m", "venv", build / "pip"], check=True)
        python = build / "pip/bin/python"
    options = ["--quiet", "--no-deps", "--no-compile", "--target", build / "fetched"]
    sys.exit(subprocess.call([python, "-m", "pip", "install", *options, *missing]))
