"""Calls to an outside JSON service: bounded, silent when offline, and patient after a 429."""

from collections.abc import Mapping
from typing import TypeVar

import aiohttp
import msgspec

from hivehive import __version__
from hivehive.core.clock import Clock
from hivehive.core.counters import Counters
from hivehive.core.errors import Unavailable
from hivehive.web.body import clamped

T = TypeVar("T")

MAX_REPLY_BYTES = 4 * 1024 * 1024
FIRST_PAUSE_S = 60
LONGEST_PAUSE_S = 6 * 3600


class _Complaint(msgspec.Struct):
    reason: str = ""


class Upstream:
    def __init__(
        self, name: str, timeout_s: float, offline: bool, clock: Clock, counters: Counters
    ) -> None:
        self._name = name
        self._timeout = aiohttp.ClientTimeout(total=timeout_s)
        self._offline = offline
        self._clock = clock
        self._counters = counters
        self._pause_s = 0
        self._paused_until = 0.0

    async def get(self, url: str, params: Mapping[str, str], shape: type[T]) -> T:
        """Every failure is an Unavailable that names its cause."""
        if self._offline:
            raise Unavailable(f"The station is offline, so it does not call {self._name}")
        if (wait_s := self._paused_until - self._clock.monotonic()) > 0:
            raise Unavailable(f"{self._name} is rate-limiting us; next try in {wait_s:.0f} s")
        try:
            return msgspec.json.decode(await self._fetch(url, params), type=shape)
        except (aiohttp.ClientError, TimeoutError) as error:
            problem = f"cannot be reached ({type(error).__name__})"
        except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
            problem = f"sent an unexpected reply ({error})"
        raise self._failure(problem)

    async def _fetch(self, url: str, params: Mapping[str, str]) -> bytearray:
        # ipapi.co refuses the default User-Agent of HTTP libraries.
        headers = {"User-Agent": f"hivehive/{__version__}"}
        async with (
            aiohttp.ClientSession(timeout=self._timeout, headers=headers) as session,
            session.get(url, params=params, allow_redirects=False) as response,
        ):
            body = bytearray()
            async for chunk in response.content.iter_any():
                body += chunk
                if len(body) > MAX_REPLY_BYTES:
                    raise self._failure("sent too large a reply")
        if response.status == 429:
            self._pause_s = min(max(FIRST_PAUSE_S, self._pause_s * 4), LONGEST_PAUSE_S)
            asked_s = clamped(response.headers.get("Retry-After"), 0, 0, LONGEST_PAUSE_S)
            self._paused_until = self._clock.monotonic() + max(self._pause_s, asked_s)
        if response.status != 200:
            raise self._failure(f"answered {response.status} {_reason(body)}".rstrip())
        self._pause_s = 0
        return body

    def _failure(self, problem: str) -> Unavailable:
        self._counters.add("outside_calls_failed")
        return Unavailable(f"{self._name} {problem}")


def _reason(body: bytearray) -> str:
    try:
        return msgspec.json.decode(body, type=_Complaint).reason[:200]
    except (msgspec.DecodeError, UnicodeError, RecursionError):
        return ""
