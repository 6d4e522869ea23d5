"""Compiles the kernels into the wheel. A machine without a C compiler gets one as a Python package."""

import runpy
import sysconfig
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

BUILD = runpy.run_path(str(Path(__file__).parent / "scndlang/solve/lp/kernels/build.py"))


class Kernels(BuildHookInterface):
    def dependencies(self) -> list[str]:
        return [] if BUILD["build"](BUILD["HERE"]) else ["ziglang>=0.13"]

    def initialize(self, version: str, build_data: dict) -> None:
        library = BUILD["build"](BUILD["HERE"])
        if library is None:
            self.app.display_warning("the kernels could not be compiled, so large models will solve slowly")
        elif version == "standard":
            # The library does not link against Python, so one wheel serves every version.
            build_data["tag"] = "py3-none-" + sysconfig.get_platform().replace("-", "_").replace(".", "_")
            build_data["pure_python"] = False
            build_data["artifacts"].append("/" + library.relative_to(BUILD["HERE"].parents[3]).as_posix())
