"""Every build, editable or not, first fills assets/vendor."""

import runpy
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class BrowserLibraries(BuildHookInterface):  # type: ignore[type-arg, unused-ignore]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        # A build cannot import from the project, so the script is run by its path.
        runpy.run_path(str(Path(__file__).with_name("vendor.py")), run_name="__main__")
