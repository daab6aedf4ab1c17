"""The core's parts, opened and closed together."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass
from datetime import datetime, tzinfo
from functools import partial
from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta

from hivehive.core.clock import Clock, time_zone
from hivehive.core.config import Section, Trait, wrong_value
from hivehive.core.counters import Counters
from hivehive.core.database import HEADER_BYTES, Database, StorageSettings
from hivehive.core.errors import HiveError, Invalid
from hivehive.core.events import Events
from hivehive.core.files import write_durably
from hivehive.core.folder import DataFolder
from hivehive.core.jobs import Jobs
from hivehive.core.logs import LogRings
from hivehive.core.memory import TRIM_EVERY_S, trim_heap
from hivehive.core.migrations import known_migrations, migrate
from hivehive.core.store import Store

log = logging.getLogger(__name__)

SAVE_LOGS_EVERY_S = 15 * 60


class StationSettings(Section, frozen=True):
    """This station."""

    name: Annotated[
        str,
        Meta(min_length=1, max_length=100, description="Shown in pages, alerts and exports"),
        Trait.AT_ONCE,
    ] = "HiveHive"
    data_dir: Annotated[
        str,
        Meta(description="Where everything is kept; empty for your user's data directory"),
        Trait.OUTSIDE,
    ] = ""
    require_mount: Annotated[
        bool,
        Meta(description="Begin no new data in a folder whose drive seems to be missing"),
        Trait.OUTSIDE,
    ] = True
    time_zone: Annotated[
        str,
        Meta(description='For days and cron lines, like "Europe/Berlin"; empty for the system\'s'),
    ] = ""
    offline: Annotated[
        bool, Meta(description="Make no outbound call, except to cameras on a trusted network")
    ] = False
    demo: Annotated[
        bool,
        Meta(description="Serve a simulated season from a data folder of its own"),
        Trait.OUTSIDE,
    ] = False
    language: Annotated[
        Literal["en", "de"],
        Meta(description='Of the alerts that it sends: "en" or "de"'),
        Trait.AT_ONCE,
    ] = "en"

    def __post_init__(self) -> None:
        try:
            time_zone(self.time_zone)
        except Invalid as error:
            raise wrong_value("time_zone", error.message) from None

    def folder(self) -> DataFolder:
        if self.data_dir:
            root = Path(self.data_dir).expanduser().resolve()
        else:
            from platformdirs import user_data_path

            root = user_data_path("hivehive")
        return DataFolder(root / "demo" if self.demo else root, require_mount=self.require_mount)


@dataclass(frozen=True)
class Core:
    """For a feature's constructor, which hands each of its parts only what that needs."""

    station: StationSettings
    storage: StorageSettings
    folder: DataFolder
    clock: Clock
    zone: tzinfo
    started_at: datetime
    counters: Counters
    events: Events
    logs: LogRings
    store: Store
    jobs: Jobs
    # Whether this start made the database.
    is_new: bool


@asynccontextmanager
async def open_core(
    station: StationSettings, storage: StorageSettings, clock: Clock
) -> AsyncIterator[Core]:
    folder, zone, counters = station.folder(), time_zone(station.time_zone), Counters()
    events, logs = Events(counters), LogRings(folder.logs, clock, counters)
    database = Database(folder, storage)
    store = Store(database, storage, events, counters)
    jobs = Jobs(store, clock, zone, counters)
    jobs.every(SAVE_LOGS_EVERY_S, partial(_save_logs, logs, folder))
    jobs.every(TRIM_EVERY_S, trim_heap)
    async with AsyncExitStack() as stack:
        stack.enter_context(folder.held())
        await asyncio.to_thread(logs.load)
        stack.push_async_callback(_save_logs, logs, folder)
        stack.enter_context(logs.capturing())
        stack.push_async_callback(store.close)
        is_new = await asyncio.to_thread(_begin_if_new, folder)
        await asyncio.to_thread(database.open)
        await asyncio.to_thread(migrate, database, folder, known_migrations())
        yield Core(
            station,
            storage,
            folder,
            clock,
            zone,
            clock.now(),
            counters,
            events,
            logs,
            store,
            jobs,
            is_new,
        )


def _begin_if_new(folder: DataFolder) -> bool:
    """In an order that lets a first start be cut off at any moment. Blocks."""
    if folder.database.exists():
        if folder.keys.exists() or folder.database.stat().st_size >= HEADER_BYTES:
            return False
        folder.database.unlink()  # It was cut off while it was being made.
    with suppress(HiveError):  # Then the admin key is the way in.
        write_durably(folder.first_visit, b"")
    return True


async def _save_logs(logs: LogRings, folder: DataFolder) -> None:
    try:
        if not await folder.drive_problem(folder.root):
            await logs.save()
    except (HiveError, OSError) as error:
        log.warning("The recent log entries were not saved: %s", error)
