"""Has pip compile the kernels where it can. Without them the package is pure Python."""

import runpy
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

KERNELS = "gnuradio/oparc/kernels"


class Kernels(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._scratch = tempfile.TemporaryDirectory()
        source = Path(self.root, "python", KERNELS)
        script = runpy.run_path(str(source / "build.py"))
        try:
            library = script["build"](source if version == "editable" else Path(self._scratch.name))
        except script["BuildError"] as error:
            self.app.display_warning(str(error))
            return
        if version != "editable":
            build_data["force_include"][str(library)] = f"{KERNELS}/{library.name}"
            build_data.update(pure_python=False, infer_tag=True)

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()
