from typing import Literal

import msgspec

from hivehive.core.wording import Message, code_of

Check = Literal[
    "clock", "disk", "database", "files", "backup", "model", "serial", "cameras", "ports"
]
Level = Literal["ok", "warning", "problem"]


class Finding(msgspec.Struct, frozen=True):
    """A check can have several. `advice` is null where there is nothing to do, and `code`
    names the message whatever its language.
    """

    check: Check
    level: Level
    message: Message
    advice: Message | None = None
    code: str | None = None

    def __post_init__(self) -> None:
        msgspec.structs.force_setattr(self, "code", self.code or code_of(self.message))


class Findings(msgspec.Struct):
    findings: list[Finding]
