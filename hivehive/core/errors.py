"""The domain errors. Each contract renders them in its own shape."""

import math
from typing import ClassVar

from hivehive.core.wording import Message


class HiveError(Exception):
    """A failure whose message is safe to show, to a client or on the command line.

    A message without values may be a plain string. `code` is for contracts that name their
    errors; `details` are extra fields of the reply.
    """

    status: ClassVar[int] = 500

    def __init__(self, message: str, code: str | None = None, **details: object) -> None:
        self.message = message if isinstance(message, Message) else Message(message)
        super().__init__(self.message)
        self.code = code
        self.details = details
        self.retry_after_s: int | None = None


class Invalid(HiveError):
    status = 400


class Unauthorized(HiveError):
    status = 401


class Forbidden(HiveError):
    status = 403


class NotFound(HiveError):
    status = 404


class NotAllowed(HiveError):
    status = 405


class TooSlow(HiveError):
    status = 408


class Conflict(HiveError):
    status = 409


class TooLarge(HiveError):
    status = 413


class Unsupported(HiveError):
    status = 415


class NotConnected(HiveError):
    status = 424


class RateLimited(HiveError):
    status = 429

    def __init__(self, message: str, wait_s: float, **details: object) -> None:
        super().__init__(message, "RATE_LIMIT_EXCEEDED", **details)
        self.retry_after_s = max(1, math.ceil(wait_s))


class Unavailable(HiveError):
    status = 503

    def __init__(self, message: str, code: str | None = None, **details: object) -> None:
        super().__init__(message, code, **details)
        self.retry_after_s = 5


class StorageFull(HiveError):
    status = 507


class DriveGone(StorageFull):
    """As with a full disk, nothing can be stored until the owner acts."""

    status = 503
