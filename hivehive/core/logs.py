"""Recent log entries in memory, one ring for each service of the camera contract.

Requests fill a ring within minutes, so warnings and errors are also kept in a ring of their own.
"""

import asyncio
import logging
import re
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Literal, get_args

import msgspec

from hivehive.core.clock import Clock
from hivehive.core.counters import Counters
from hivehive.core.events import Feed
from hivehive.core.files import write_durably

Service = Literal["backend", "duckdb-service", "image-service"]
Level = Literal["info", "warn", "error"]

SERVICES: tuple[Service, ...] = get_args(Service)
RING_ENTRIES = 2000
SAVED_ENTRIES = 300
KEPT_WARNINGS = 200
MAX_MESSAGE_CHARS = 2000
HIDDEN = "[hidden]"

_SERVICE_OF_LOGGER: dict[str, Service] = {
    "hotels": "image-service",
    "vision": "image-service",
    "core": "duckdb-service",
    "weather": "duckdb-service",
}
_REQUEST_LINE = re.compile(r"[A-Z]+ \S* \d{3} \d+ms")
# Device keys, our tokens, bearer credentials, and passwords in URLs.
_SECRET_SHAPES = re.compile(
    r"[0-9a-fA-F]{64}|hh[a-z]_[\w-]{20,}|(?<=Bearer )\S+|(?<=//)[^/\s]+(?=@)"
)


class LogEntry(msgspec.Struct, frozen=True, array_like=True, gc=False):
    at: datetime
    level: Level
    message: str


class LogRings:
    def __init__(self, file: Path, clock: Clock, counters: Counters) -> None:
        self._file = file
        self._clock = clock
        self._rings: dict[Service, deque[LogEntry]] = {
            service: deque(maxlen=RING_ENTRIES) for service in SERVICES
        }
        self._warnings: dict[Service, deque[LogEntry]] = {
            service: deque(maxlen=KEPT_WARNINGS) for service in SERVICES
        }
        self._secrets: set[str] = set()
        self._unsaved = False
        self.feeds: dict[Service, Feed[LogEntry]] = {s: Feed("logs", counters) for s in SERVICES}

    def keep_secret(self, secret: str) -> None:
        """Have this text blanked wherever it would enter a ring."""
        if secret:
            self._secrets.add(secret)

    def without_secrets(self, message: str) -> str:
        for secret in self._secrets:
            message = message.replace(secret, HIDDEN)
        return _cleaned(message[: 2 * MAX_MESSAGE_CHARS])

    def add(self, service: Service, level: Level, message: str) -> None:
        """Call it on the event loop; other threads use `logging`."""
        entry = LogEntry(self._clock.now(), level, self.without_secrets(message))
        self._keep(service, entry)
        self._unsaved = True
        self.feeds[service].send(entry)

    def entries(self, service: Service) -> list[LogEntry]:
        """Oldest first."""
        return list(self._rings[service])

    def warnings(self, service: Service) -> list[LogEntry]:
        """Warnings and errors, without the lines of requests. Oldest first."""
        return list(self._warnings[service])

    def with_warnings(self, service: Service, count: int) -> list[LogEntry]:
        """The last `count` entries, after the warnings and errors that are older."""
        recent = self.entries(service)[-count:]
        among_them = set(map(id, recent))
        return [entry for entry in self._warnings[service] if id(entry) not in among_them] + recent

    def _keep(self, service: Service, entry: LogEntry) -> None:
        self._rings[service].append(entry)
        if entry.level != "info" and not _REQUEST_LINE.fullmatch(entry.message):
            self._warnings[service].append(entry)

    def load(self) -> None:
        """A missing or damaged file only means empty rings. Blocks."""
        with suppress(OSError, msgspec.DecodeError, UnicodeDecodeError):
            saved = msgspec.json.decode(self._file.read_bytes(), type=dict[Service, list[LogEntry]])
            for service, entries in saved.items():
                for entry in entries:
                    self._keep(service, entry)

    async def save(self) -> None:
        if self._unsaved:
            self._unsaved = False
            recent = {service: self.with_warnings(service, SAVED_ENTRIES) for service in SERVICES}
            await asyncio.to_thread(write_durably, self._file, msgspec.json.encode(recent), 0o600)

    @contextmanager
    def capturing(self) -> Iterator[None]:
        """Feed the rings from the `hivehive` loggers."""
        logger = logging.getLogger("hivehive")
        handler = _RingHandler(self, asyncio.get_running_loop())
        logger.setLevel(logging.INFO)
        logger.addHandler(handler)
        try:
            yield
        finally:
            logger.removeHandler(handler)


@lru_cache(maxsize=64)  # Access lines repeat.
def _cleaned(message: str) -> str:
    return _SECRET_SHAPES.sub(HIDDEN, message)[:MAX_MESSAGE_CHARS].encode(errors="replace").decode()


class _RingHandler(logging.Handler):
    def __init__(self, rings: LogRings, loop: asyncio.AbstractEventLoop) -> None:
        super().__init__()
        self._rings = rings
        self._loop = loop

    def emit(self, record: logging.LogRecord) -> None:
        package = record.name.removeprefix("hivehive.").partition(".")[0]
        level: Level = "info"
        if record.levelno >= logging.WARNING:
            level = "error" if record.levelno >= logging.ERROR else "warn"
        message = record.getMessage()
        if record.exc_info and record.exc_info[0]:
            # An exception's text can quote a request; it goes to the console alone.
            message += f" ({record.exc_info[0].__name__})"
        service = _SERVICE_OF_LOGGER.get(package, "backend")
        with suppress(RuntimeError):  # The loop has closed.
            self._loop.call_soon_threadsafe(self._rings.add, service, level, message)
