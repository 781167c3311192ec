"""Make GNU Radio Companion list the blocks, after an install with pip.

It links the block definitions into GRC's folder in your home, and lets GRC's own Python import
this package. No NumPy is exposed to it.
"""

from __future__ import annotations

import argparse
import contextlib
import importlib.util
import shutil
from pathlib import Path

from ..base.installation import PACKAGE, block_definitions, companion_python, probe
from .report import Report

_PURE_PYTHON = ("sigmf", "defusedxml", "threadpoolctl")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--undo", action="store_true", help="remove the links again")


def run(options: argparse.Namespace) -> Report:
    python = companion_python()
    found = probe(python, "gnuradio.gr") if python else {}
    if python is None or "own_blocks" not in found:
        raise ValueError("GNU Radio Companion was not found; 'oparc doctor' gives the fix")
    site = Path(found["user_site" if found["user_site_used"] else "site"])
    blocks, links, pointer = (
        Path(found["own_blocks"], "oparc"),
        site / "gr-oparc-links",
        site / "gr-oparc.pth",
    )
    definitions = block_definitions()
    if not definitions and not options.undo:
        raise ValueError(
            "the block definitions are missing from this installation; install it again"
        )
    for old in blocks.glob("oparc_*.block.yml"):
        old.unlink()
    pointer.unlink(missing_ok=True)
    shutil.rmtree(links, ignore_errors=True)  # it holds only links, which are not followed
    if options.undo:
        with contextlib.suppress(OSError):  # it stays if anything else is in it
            blocks.rmdir()
        return Report(["GRC no longer lists the blocks from here."], {"registered": False})

    missing = probe(python, *_PURE_PYTHON)["errors"]
    targets = {blocks / file.name: file for file in definitions} | {
        links / "gnuradio/oparc": PACKAGE
    }
    for name in missing:
        if (spec := importlib.util.find_spec(name)) and spec.origin:
            source = (
                Path(spec.origin).parent if spec.submodule_search_locations else Path(spec.origin)
            )
            targets[links / source.name] = source
    for link, target in targets.items():
        link.parent.mkdir(parents=True, exist_ok=True)
        link.symlink_to(target)
    pointer.write_text(f"{links}\n")
    if failure := probe(python, "gnuradio.oparc")["errors"].get("gnuradio.oparc"):
        raise ValueError(f"the blocks are linked, but {python} cannot import them: {failure[0]}")
    lines = [f"Linked {len(definitions)} blocks into {blocks}", f"Linked the package into {links}"]
    return Report(
        [*lines, "Restart GRC, and look under OPARC."], {"registered": True, "blocks": str(blocks)}
    )
