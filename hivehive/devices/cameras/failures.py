from typing import Literal

from hivehive.core.errors import NotConnected

Cause = Literal[
    "forbidden_address",
    "unreachable",
    "timed_out",
    "login_refused",
    "redirected",
    "no_photo",
    "too_large",
    "program_missing",
    "camera_missing",
    "not_stored",
]


class NoPhoto(NotConnected):
    """The message is ours alone: what a camera or a library says may repeat a password."""

    def __init__(self, cause: Cause, message: str) -> None:
        super().__init__(message, cause=cause)
        self.cause = cause
