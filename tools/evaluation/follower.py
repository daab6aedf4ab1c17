"""The station's own way of following nests, on a temporary database and without a server."""

import itertools
import tempfile
import zlib
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing
from dataclasses import dataclass
from datetime import datetime

from hivehive.core.clock import Clock
from hivehive.core.database import StorageSettings
from hivehive.core.services import Core, StationSettings, open_core
from hivehive.hotels.history import seasons, wire
from hivehive.hotels.history.holes import frame_with_holes
from hivehive.hotels.photos.captures import Capture, photo_path
from hivehive.hotels.photos.guard import ReadingGuard
from hivehive.hotels.photos.queue import PhotoQueue
from hivehive.hotels.photos.reader import Reader
from hivehive.vision.holes import Circle, State
from hivehive.vision.model import Model


@dataclass(frozen=True, slots=True)
class Seen(Circle):
    state: State


class Follower:
    def __init__(self, core: Core, reader: Reader, guard: ReadingGuard) -> None:
        self._store = core.store
        self._folder = core.folder.photos
        self._queue = PhotoQueue(core, reader, guard)
        self._ids = itertools.count()

    async def show(self, hotel: str, photo: bytes, taken_at: datetime) -> dict[str, Seen]:
        """Analyse a photo; gives the place and state of each nest in it, by id."""
        module_id, number = _id_of(hotel), next(self._ids)
        capture = Capture(
            number, module_id, f"{number}.jpg", taken_at, "owner", taken_at, False, "stored"
        )
        path = photo_path(self._folder, module_id, capture.filename)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(photo)
        await self._store.write(lambda tx: tx.insert("captures", capture))
        await self._queue.wake()
        frame = await self._store.read(lambda db: frame_with_holes(db, module_id, number))
        return {hole.nest_id: _seen(hole, frame) for hole in frame.holes}

    async def season(self, hotel: str) -> wire.Season:
        await self._queue.work_off()
        return await self._store.read(lambda db: seasons.season(db, _id_of(hotel), None))


@asynccontextmanager
async def following(model: Model) -> AsyncIterator[Follower]:
    with tempfile.TemporaryDirectory() as folder:
        station = StationSettings(data_dir=folder, time_zone="UTC")
        async with open_core(station, StorageSettings(), Clock()) as core:
            guard = ReadingGuard(core.folder.root / "reading")
            with closing(Reader(lambda: model, 1, guard)) as reader:
                yield Follower(core, reader, guard)


def _id_of(hotel: str) -> str:
    return f"{zlib.crc32(hotel.encode()):012x}"


def _seen(hole: wire.HoleView, frame: wire.Frame) -> Seen:
    left, top, width, height = hole.bbox
    x, y = (left + width / 2) * frame.width, (top + height / 2) * frame.height
    return Seen(x, y, max(width * frame.width, height * frame.height) / 2, hole.state)
