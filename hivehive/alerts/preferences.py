"""What the owner wants to hear, and where: the settings plus what was added in the dashboard.

The latter lies among the keys, as its URLs are secrets, and so needs no database to be read.
"""

import asyncio
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Literal, get_args

import msgspec
from msgspec.structs import replace

from hivehive.alerts.settings import AlertSettings, Threshold, parse_threshold
from hivehive.alerts.targets import Target
from hivehive.core.errors import Conflict, HiveError, NotFound
from hivehive.core.files import write_durably
from hivehive.core.store import Store
from hivehive.core.wording import Message

AlertKind = Literal[
    "nest", "device", "boot_loop", "threshold", "disk", "backup", "reminder", "forecast"
]

ALERT_KINDS: tuple[AlertKind, ...] = get_args(AlertKind)
MAX_TARGETS = 10
MAX_THRESHOLDS = 50


class _SavedPreferences(msgspec.Struct, frozen=True):
    urls: tuple[str, ...] = ()
    thresholds: tuple[Threshold, ...] = ()
    muted: frozenset[str] = frozenset()


class Preferences:
    def __init__(self, settings: AlertSettings, keys_folder: Path) -> None:
        self._settings = settings
        self._file = keys_folder / "alerts.json"
        self._saved = _SavedPreferences()
        self._changing = asyncio.Lock()

    @property
    def configured_thresholds(self) -> list[Threshold]:
        return [parse_threshold(text) for text in self._settings.thresholds]

    async def open(self) -> None:
        try:
            content = await asyncio.to_thread(self._file.read_bytes)
            self._saved = msgspec.json.decode(content, type=_SavedPreferences)
        except FileNotFoundError:
            pass
        except msgspec.DecodeError as error:
            raise HiveError(
                Message(
                    "{path} is damaged ({reason}); mend or delete it", path=self._file, reason=error
                )
            ) from None

    async def follow_renamed_series(self, store: Store) -> None:
        """An upgrade may give a logger's series another metric and unit, and lists those."""
        renamed = await store.rows("SELECT device_id, was, becomes, factor FROM renamed_series")
        thresholds = list(self._saved.thresholds)
        for device_id, was, becomes, factor in renamed:
            for old in self.thresholds():
                if old.metric == was and old.device_id in (None, device_id):
                    limits = (
                        n if n is None else round(n * factor, 4) for n in (old.above, old.below)
                    )
                    thresholds.append(Threshold(becomes, device_id, *limits))
                    # One for all devices stays, as another may still have the old metric.
                    thresholds = [t for t in thresholds if not (t == old and t.device_id)]
        if (followed := tuple(dict.fromkeys(thresholds))) != self._saved.thresholds:
            await self._save(replace(self._saved, thresholds=followed))
        if renamed:
            await store.run("DELETE FROM renamed_series")

    def targets(self) -> list[Target]:
        urls = dict.fromkeys((*self._settings.urls, *self._saved.urls))
        return [Target(url, url in self._settings.urls) for url in urls]

    def thresholds(self) -> list[Threshold]:
        return list(dict.fromkeys((*self.configured_thresholds, *self._saved.thresholds)))

    def wants(self, kind: AlertKind) -> bool:
        return kind not in self._saved.muted

    async def add_target(self, url: str) -> None:
        await Target(url, from_settings=False).check()
        await self._change(lambda s: replace(s, urls=tuple(dict.fromkeys((*s.urls, url)))))

    async def remove_target(self, target_id: str) -> None:
        url = next((t.url for t in self.targets() if t.id == target_id), None)
        if url not in self._saved.urls:
            raise NotFound("No such address was added here; see alerts.urls in the settings")
        await self._change(lambda s: replace(s, urls=tuple(u for u in s.urls if u != url)))

    async def add_threshold(self, threshold: Threshold) -> None:
        await self._change(
            lambda s: replace(s, thresholds=tuple(dict.fromkeys((*s.thresholds, threshold))))
        )

    async def remove_threshold(self, threshold_id: str) -> None:
        if all(threshold.id != threshold_id for threshold in self._saved.thresholds):
            raise NotFound("No such limit was added here; see alerts.thresholds in the settings")
        await self._change(
            lambda s: replace(s, thresholds=tuple(t for t in s.thresholds if t.id != threshold_id))
        )

    async def choose_kinds(self, wanted: Mapping[AlertKind, bool]) -> None:
        muted = {kind for kind, is_wanted in wanted.items() if not is_wanted}
        await self._change(lambda s: replace(s, muted=s.muted.difference(wanted) | muted))

    async def _change(self, change: Callable[[_SavedPreferences], _SavedPreferences]) -> None:
        async with self._changing:
            saved = change(self._saved)
            if len(saved.urls) > MAX_TARGETS or len(saved.thresholds) > MAX_THRESHOLDS:
                raise Conflict(
                    Message(
                        "The limit is {addresses} addresses and {limits} limits",
                        addresses=MAX_TARGETS,
                        limits=MAX_THRESHOLDS,
                    )
                )
            await self._save(saved)

    async def _save(self, saved: _SavedPreferences) -> None:
        await asyncio.to_thread(write_durably, self._file, msgspec.json.encode(saved), 0o600)
        self._saved = saved
