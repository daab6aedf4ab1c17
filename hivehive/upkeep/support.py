"""The support file: what someone needs to help from afar, as text that its sender can read."""

import asyncio
import platform
import re
from collections.abc import Awaitable, Callable, Iterator
from contextlib import suppress
from importlib import metadata
from pathlib import Path

import msgspec
from aiohttp import web

from hivehive import __version__
from hivehive.core.clock import iso_seconds, zone_name
from hivehive.core.config import Trait
from hivehive.core.logs import HIDDEN, SERVICES
from hivehive.core.migrations import known_migrations
from hivehive.core.services import Core
from hivehive.upkeep.backup.places import stamp
from hivehive.upkeep.doctor import Findings
from hivehive.upkeep.settings_page import SettingsEditor
from hivehive.web.routes import RouteGroup, route
from hivehive.web.streams import attachment

TEXT = "text/plain; charset=utf-8"
RECENT_LINES = 200
_LIBRARIES = ("aiohttp", "duckdb", "onnxruntime", "numpy", "pillow", "msgspec", "uvloop", "apprise")
_BOARD = Path("/proc/device-tree/model")
# An address can carry a key in its user, its path or its query, so only its host is told.
_ADDRESS = re.compile(r"\b([a-z][a-z0-9+]*://)(?:[^\s/\"]*@)?([^\s/?#\"]*)([/?#][^\s\"]*)?")


class SupportFile(RouteGroup):
    title = "Settings"

    def __init__(
        self, core: Core, editor: SettingsEditor, examine: Callable[[], Awaitable[Findings]]
    ) -> None:
        self._core = core
        self._editor = editor
        self._examine = examine

    @route("GET", "/api/support", gives_type="text/plain")
    async def support(self) -> web.Response:
        """Versions, the check-up, settings and recent logs, without any secret."""
        name = f"hivehive-support-{stamp(self._core.clock.now())}.txt"
        text = await self._text()
        return web.Response(body=text.encode(errors="replace"), headers=attachment(name, TEXT))

    async def _text(self) -> str:
        core = self._core
        now = core.clock.now()
        parts = {
            "HiveHive support file": [
                f"Made: {iso_seconds(now)}",
                f"Running since: {iso_seconds(core.started_at)}",
                f"Time zone: {zone_name(core.zone, now)}",
            ],
            "Versions": await asyncio.to_thread(lambda: list(_versions())),
            "Check-up": [
                f"{found.level} {found.check}: {found.message} {found.advice or ''}".rstrip()
                for found in (await self._examine()).findings
            ],
            "Settings that are not the default": list(self._settings()),
            "Jobs": list(self._jobs()),
            "Counters": [f"{name}: {count}" for name, count in core.counters.totals().items()],
            **self._logs(),
        }
        return "\n".join(
            f"== {title}\n" + "".join(f"{self._without_secrets(line)}\n" for line in lines)
            for title, lines in parts.items()
        )

    def _settings(self) -> Iterator[str]:
        editor = self._editor
        waiting = editor.waiting_for_restart()
        for name, value in editor.wanted().items():
            definition = editor.known[name]
            if value != definition.default:
                is_secret = Trait.SECRET in definition.traits
                shown = HIDDEN if is_secret else msgspec.json.encode(value).decode()
                late = ", after a restart" if name in waiting else ""
                yield f"{name} = {shown} ({editor.strongest(name).source}{late})"

    def _jobs(self) -> Iterator[str]:
        for job in self._core.jobs.all():
            state, last = job.state, "never run"
            if state.last_run:
                outcome = "done" if state.last_success else "failed"
                last = f"{outcome} {iso_seconds(state.last_run)}: {state.last_message}"
            yield f"{state.name} ({job.cron if job.enabled else 'off'}): {last}"

    def _logs(self) -> dict[str, list[str]]:
        """Requests soon push out what went wrong, so that is listed apart as well."""
        logs = self._core.logs
        lists = {
            "Recent warnings and errors": [e for s in SERVICES for e in logs.warnings(s)],
            "Recent log": [e for s in SERVICES for e in logs.entries(s)],
        }
        for entries in lists.values():
            entries.sort(key=lambda entry: entry.at)
        return {
            title: [f"{iso_seconds(e.at)} {e.level} {e.message}" for e in listed[-RECENT_LINES:]]
            for title, listed in lists.items()
        }

    def _without_secrets(self, line: str) -> str:
        """Also hides what became a secret only after it was logged."""
        line = self._core.logs.without_secrets(line)
        return _ADDRESS.sub(lambda found: found[1] + found[2] + ("/…" if found[3] else ""), line)


def _versions() -> Iterator[str]:
    yield f"HiveHive {__version__}, data format {max(known_migrations())}"
    yield f"Python {platform.python_version()}"
    yield f"{platform.system()} {platform.release()} on {platform.machine()}"
    with suppress(OSError):
        yield platform.freedesktop_os_release()["PRETTY_NAME"]
    with suppress(OSError):
        yield _BOARD.read_text(errors="replace").rstrip("\0")
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            yield f"{library} {metadata.version(library)}"
