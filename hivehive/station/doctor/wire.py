from typing import Literal

import msgspec

Check = Literal[
    "clock", "disk", "database", "files", "backup", "model", "serial", "cameras", "ports"
]
Level = Literal["ok", "warning", "problem"]


class Finding(msgspec.Struct, frozen=True):
    """A check can have several. `advice` is null where there is nothing to do."""

    check: Check
    level: Level
    message: str
    advice: str | None = None


class Findings(msgspec.Struct):
    findings: list[Finding]
