"""A station as `hivehive` serves it, restarts included, but in this process."""

import asyncio
from unittest.mock import Mock

import msgspec
import pytest

from hivehive import server
from hivehive.settings import Settings, launch_of
from tests.support.shortcuts import beginning_with
from tests.support.station import RunningStation, eventually


class RestartingStation(RunningStation):
    def __init__(self, data_dir, clock, sections):
        super().__init__(None, data_dir, clock, sections)
        self._configure({"server": {"port": 0}})
        self.starts = 0

    async def start(self):
        launch, stop = launch_of(msgspec.convert(self._sections, Settings)), asyncio.Event()
        self._serving = asyncio.create_task(
            server.keep_serving(launch, stop, self._note, self.clock)
        )

        async def end():
            stop.set()
            await self._serving

        self._stack.push_async_callback(end)
        await self.started(self.starts + 1)

    async def started(self, count):
        await eventually(lambda: self.starts >= count or self._serving.done())
        assert self.starts == count, self._serving

    def _note(self, serving):
        self.app, self.url = serving.station, serving.local_url
        self.settings, self.store = self.app.settings, self.app.core.store
        self.folder = self.app.core.folder
        self.starts += 1


@pytest.fixture
async def start_restarting(tmp_path, clock, empty_database, monkeypatch):
    """Like `start_station`."""
    # Walking all that the tests have imported would cost more than the restart.
    monkeypatch.setattr(server, "gc", Mock())
    started = []

    async def start(**sections):
        started.append(RestartingStation(tmp_path / f"restarting{len(started)}", clock, sections))
        with beginning_with(empty_database):
            await started[-1].start()
        return started[-1]

    yield start
    for station in started:
        await station.stop()
