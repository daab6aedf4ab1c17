"""What every simulated device is, and the link over which it reaches a station."""

from abc import ABC, abstractmethod
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager
from dataclasses import dataclass
from datetime import datetime
from typing import ClassVar

import aiohttp

REPLY_TIMEOUT_S = 10


@dataclass(frozen=True)
class Reply:
    """The status is 0 when no answer came, and the body then says why."""

    status: int
    body: bytes


@dataclass
class Link:
    session: aiohttp.ClientSession
    url: str
    device_key: str
    # Why the most recent request that failed did so, for whoever watches the simulation.
    last_failure: str | None = None
    # Hears each reason that differs from the one before.
    on_failure: Callable[[str], object] = lambda reason: None

    async def send(
        self,
        method: str,
        path: str,
        body: bytes | None = None,
        headers: Mapping[str, str] | None = None,
    ) -> Reply:
        """Never raises: a device lives on when its station is away."""
        try:
            async with self.session.request(
                method, self.url + path, data=body, headers=headers, allow_redirects=False
            ) as response:
                reply = Reply(response.status, await response.read())
        except (aiohttp.ClientError, TimeoutError) as error:
            reply = Reply(0, (str(error) or "no answer in time").encode())
        if not 200 <= reply.status < 300:
            text = reply.body[:200].decode(errors="replace")
            reason = f"{method} {path}: {reply.status} {text}" if reply.status else text
            if reason != self.last_failure:
                self.on_failure(reason)
            self.last_failure = reason
        return reply


@asynccontextmanager
async def open_link(url: str, device_key: str = "") -> AsyncIterator[Link]:
    """Like the firmware, it opens a connection for each request and checks no certificate."""
    connector = aiohttp.TCPConnector(force_close=True, ssl=False, limit=0)
    timeout = aiohttp.ClientTimeout(total=REPLY_TIMEOUT_S)
    async with aiohttp.ClientSession(connector=connector, timeout=timeout) as session:
        yield Link(session, url.rstrip("/"), device_key)


class SimulatedDevice(ABC):
    """`number` counts from 1 and fixes the device's identity and everything random about it."""

    # Seconds between the reports of the real device.
    interval_s: ClassVar[float]

    def __init__(self, number: int) -> None:
        self.number = number
        # Readings or photos: how many it took, and how many of them the station confirmed.
        self.taken = 0
        self.acknowledged = 0

    @abstractmethod
    async def report(self, link: Link, now: datetime) -> None:
        """One round of the firmware's loop. It does not sleep, and a failure does not raise."""
