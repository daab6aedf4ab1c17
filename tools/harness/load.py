"""A lean HTTP client: on a small machine, a full one would cost more than the server."""

import asyncio
import re
import time
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import msgspec

REPLY_TIMEOUT_S = 120
_LENGTH = re.compile(rb"content-length: *(\d+)", re.IGNORECASE)


def request(method: str, path: str, body: bytes = b"", headers: Mapping[str, str] = {}) -> bytes:
    lines = [f"{method} {path} HTTP/1.1", "Host: 127.0.0.1", f"Content-Length: {len(body)}"]
    lines += [f"{name}: {value}" for name, value in headers.items()]
    return "\r\n".join([*lines, "", ""]).encode() + body


@dataclass
class Connection:
    """For replies with a Content-Length or without a body."""

    port: int

    async def __aenter__(self) -> Self:
        await self._connect()
        return self

    async def __aexit__(self, *_: object) -> None:
        self._writer.close()

    async def send(self, message: bytes) -> tuple[int, bytes]:
        if self._writer.is_closing():
            await self._connect()
        self._writer.write(message)
        head = await self._reader.readuntil(b"\r\n\r\n")
        length = _LENGTH.search(head)
        body = await self._reader.readexactly(int(length[1])) if length else b""
        if b"Connection: close" in head:
            self._writer.close()
        return int(head[9:12]), body

    async def _connect(self) -> None:
        self._reader, self._writer = await asyncio.open_connection("127.0.0.1", self.port)


async def send(port: int, message: bytes) -> tuple[int, bytes]:
    async with asyncio.timeout(REPLY_TIMEOUT_S), Connection(port) as connection:
        return await connection.send(message)


async def call(port: int, message: bytes) -> Any:
    """The JSON reply to a request that must succeed."""
    status, body = await send(port, message)
    if status >= 300:
        raise RuntimeError(f"{message[:60]!r} was answered with {status}: {body[:300]!r}")
    return msgspec.json.decode(body or b"null")


@dataclass
class Outcome:
    seconds: float = 0.0
    statuses: Counter[int] = field(default_factory=Counter)
    latencies_s: list[float] = field(default_factory=list)

    @property
    def per_second(self) -> float:
        """Only successes count."""
        return sum(n for status, n in self.statuses.items() if status < 300) / self.seconds

    def percentile_ms(self, percent: float) -> float:
        return sorted(self.latencies_s)[int(len(self.latencies_s) * percent / 100)] * 1000


async def drive(
    port: int, next_request: Callable[[], bytes], clients: int, seconds: float, pause_s: float = 0
) -> Outcome:
    """Each client sends a request, awaits the reply and sends the next, until the time is up."""
    outcome, began = Outcome(), time.perf_counter()

    async def client() -> None:
        async with Connection(port) as connection:
            while time.perf_counter() - began < seconds:
                message = next_request()
                sent = time.perf_counter()
                status, _ = await connection.send(message)
                outcome.latencies_s.append(time.perf_counter() - sent)
                outcome.statuses[status] += 1
                if pause_s:
                    await asyncio.sleep(pause_s)

    async with asyncio.timeout(seconds + REPLY_TIMEOUT_S):
        await asyncio.gather(*(client() for _ in range(clients)))
    outcome.seconds = time.perf_counter() - began
    return outcome
