"""Compiles the kernels into the wheel. Where that cannot be done, the wheel holds the reason in their place."""

import os
import runpy
import shutil
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from packaging.tags import platform_tags

PACKAGE = "scndlang/solve/lp/kernels"
kernels = SimpleNamespace(**runpy.run_path(str(Path(__file__).parent / PACKAGE / "build.py")))


class Kernels(BuildHookInterface):
    def initialize(self, version: str, build_data: dict) -> None:
        self.scratch = Path(tempfile.mkdtemp(prefix="scnd"))
        if cross := os.environ.get("SCNDLANG_WHEEL"):  # `.ci/wheels` sets it to a wheel's tag and zig's target
            tag, target = cross.split()
            made = self.scratch / kernels.library_name(for_windows="windows" in target)
            kernels.build(made, [[*kernels.zig(), "-target", target]], must_load=False)
        else:
            # The newest that this machine accepts, since that is what its compiler builds for.
            tag = min(platform_tags(), key=lambda tag: tag.startswith("linux_"))
            made = (kernels.HERE if version == "editable" else self.scratch) / kernels.library_name()
            if failure := self._build_for_this_machine(made):
                self.app.display_warning(f"the kernels were not compiled, so large models will be slower: {failure}")
                tag = "any"
                made = self.scratch / kernels.UNBUILT
                made.write_text(f"when it was installed, {failure}", encoding="utf-8")
        if version == "standard":
            # The library does not link against Python, so one wheel serves every version.
            build_data["tag"] = f"py3-none-{tag}"
            build_data["pure_python"] = tag == "any"
            build_data["force_include"][str(made)] = f"{PACKAGE}/{made.name}"

    def finalize(self, version: str, build_data: dict, artifact_path: str) -> None:
        shutil.rmtree(self.scratch, ignore_errors=True)

    def _build_for_this_machine(self, library: Path) -> str | None:
        """Make the library, or return why not. A machine without a C compiler gets one as a Python package."""
        try:
            return kernels.build(library, kernels.compilers())
        except kernels.BuildError as error:
            reason = str(error)
        # As a requirement of the build, it would fail the install wherever it cannot be had.
        home = self.scratch / "zig"
        python = str(home / ("Scripts" if sys.platform == "win32" else "bin") / "python")
        env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}  # pip's hides all packages
        install = [python, "-m", "pip", "install", "--only-binary=:all:", "--retries=1", "ziglang>=0.13"]
        for command in ([sys.executable, "-m", "venv", str(home)], install):
            if failure := kernels.failure_of(command, env):
                return f"{reason}, and `ziglang` could not be fetched: {failure}"
        try:
            return kernels.build(library, [kernels.zig(python, "-I")])
        except kernels.BuildError as error:
            return f"{reason}, and {error}"
