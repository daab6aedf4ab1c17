"""The station's own way of following nests, on a temporary database and without a server."""

import tempfile
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from datetime import datetime

from hivehive.core.clock import Clock
from hivehive.core.database import StorageSettings
from hivehive.core.services import Core, StationSettings, open_core
from hivehive.hotels.history import holes as frames
from hivehive.hotels.history import seasons, wire
from hivehive.hotels.history.overview import Overview
from hivehive.hotels.photos.queue import Analyser, ModelLoader, Rereader
from hivehive.hotels.terms import Capture
from hivehive.vision.holes import Circle, State
from hivehive.vision.model import Model


@dataclass(frozen=True, slots=True)
class Seen(Circle):
    state: State


class Follower:
    def __init__(self, core: Core, model: Model) -> None:
        self._store = core.store
        self._photos: list[bytes] = []
        overview = Overview(core.store)
        self.analyser = Analyser(core, overview, ModelLoader(lambda: model), threads=1)
        self.analyser.read_photos_from(lambda capture: self._photos[capture.id])
        self._rereader = Rereader(core.store, self.analyser, overview, core.counters)

    async def show(self, module_id: str, photo: bytes, taken_at: datetime) -> dict[str, Seen]:
        """Analyse a photo; gives the place and state of each nest in it, by id."""
        capture = Capture(len(self._photos), module_id, f"{len(self._photos)}.jpg", taken_at)
        self._photos.append(photo)
        await self.analyser.analyse(capture, lambda tx: None)
        frame = await self._store.read(
            lambda db: frames.frame_with_holes(db, module_id, capture.id)
        )
        return {hole.nest_id: _seen(hole, frame) for hole in frame.holes}

    async def season(self, module_id: str) -> wire.Season:
        await self._rereader.catch_up()
        return await self._store.read(lambda db: seasons.season(db, module_id, None))


@asynccontextmanager
async def following(model: Model) -> AsyncIterator[Follower]:
    with tempfile.TemporaryDirectory() as folder:
        station = StationSettings(data_dir=folder, time_zone="UTC")
        async with open_core(station, StorageSettings(), Clock()) as core:
            follower = Follower(core, model)
            yield follower
            await follower.analyser.close()


def _seen(hole: wire.HoleView, frame: wire.Frame) -> Seen:
    left, top, width, height = hole.bbox
    x, y = (left + width / 2) * frame.width, (top + height / 2) * frame.height
    return Seen(x, y, max(width * frame.width, height * frame.height) / 2, hole.state)
