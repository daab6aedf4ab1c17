"""Kills and power cuts while photos and hotels go to the bin, come back, or go for good."""

import asyncio
import itertools
from contextlib import suppress
from pathlib import Path
from random import Random
from typing import NamedTuple

from hivehive.core.folder import DataFolder
from tools.faults.drill import GONE, Plan, for_seconds, require
from tools.faults.interruptions import interruptions_in
from tools.faults.ledger import audit_photos
from tools.harness import photos
from tools.harness.load import call
from tools.harness.processes import station
from tools.harness.traffic import admin, camera_id, upload

_HOTEL = camera_id(0)
_PHOTOS_KEPT = 6


class State(NamedTuple):
    """The hotel's photos, those that were deleted one by one, and whether the hotel was."""

    present: frozenset[str] = frozenset()
    deleted: frozenset[str] = frozenset()
    is_hotel_deleted: bool = False


class Owner:
    """Knows what the station acknowledged, and what it would hold after the request in flight."""

    def __init__(self, chance: Random) -> None:
        self._chance = chance
        self._numbers = itertools.count()
        self.acknowledged = self._asked = State()
        self.steps = 0

    async def add_photos(self, port: int) -> None:
        while len((state := self.acknowledged).present | state.deleted) < _PHOTOS_KEPT:
            name = f"{next(self._numbers)}.jpg"
            added = state._replace(present=state.present | {name})
            await self._ask(port, upload(0, name, photos.capture()), added)

    async def keep_busy(self, port: int) -> None:
        with suppress(*GONE):
            while True:
                await self._step(port)

    async def restore_all(self, port: int) -> None:
        while entries := await _entries(port):
            await self._restore(port, *next(iter(entries.items())))

    async def require_held(self, port: int, data: Path) -> None:
        """One of the two states, with each file where it belongs once the start has tidied up."""
        patience = for_seconds(60)
        while not (held := await self._held(port, data)):
            require(patience(), f"The station holds neither {self.acknowledged} nor {self._asked}")
            await asyncio.sleep(0.1)
        self.acknowledged = self._asked = held[0]

    async def _held(self, port: int, data: Path) -> list[State]:
        listed = {
            image["filename"] for image in (await call(port, admin("GET", "/images")))["images"]
        }
        entries, folder = await _entries(port), DataFolder(data).photos
        files = {file.name for file in folder.glob(f"{_HOTEL}/*.jpg")}
        found = listed, set(entries), files, len(list(folder.glob("bin/*.jpg")))

        def expected(state: State) -> object:
            if state.is_hotel_deleted:
                return set(), {_HOTEL}, set(), len(state.present | state.deleted)
            return state.present, state.deleted, state.present, len(state.deleted)

        return [state for state in (self._asked, self.acknowledged) if expected(state) == found]

    async def _step(self, port: int) -> None:
        state, roll, entries = self.acknowledged, self._chance.random(), await _entries(port)
        if entries and (state.is_hotel_deleted or not state.present or roll < 0.4):
            name = self._chance.choice(sorted(entries))
            if name != _HOTEL and roll < 0.1 and len(state.present) > 1:
                purged = state._replace(deleted=state.deleted - {name})
                await self._ask(port, admin("DELETE", f"/api/bin/{entries[name]}"), purged)
            else:
                await self._restore(port, name, entries[name])
        elif roll < 0.8:
            name = self._chance.choice(sorted(state.present))
            deleted = State(state.present - {name}, state.deleted | {name})
            await self._ask(port, admin("DELETE", f"/api/images/{name}"), deleted)
        else:
            deleted = state._replace(is_hotel_deleted=True)
            await self._ask(port, admin("DELETE", f"/api/modules/{_HOTEL}"), deleted)

    async def _restore(self, port: int, name: str, entry_id: int) -> None:
        state = self.acknowledged
        back = State(state.present | (state.deleted & {name}), state.deleted - {name})
        await self._ask(port, admin("POST", f"/api/bin/{entry_id}/restore"), back)

    async def _ask(self, port: int, request: bytes, outcome: State) -> None:
        self._asked = outcome
        await call(port, request)
        self.acknowledged, self.steps = outcome, self.steps + 1


async def _entries(port: int) -> dict[str, int]:
    """By a photo's name, or the hotel's id."""
    entries = (await call(port, admin("GET", "/api/bin")))["entries"]
    return {e["name" if e["kind"] == "photo" else "moduleId"]: e["id"] for e in entries}


async def _holes(port: int) -> list[object]:
    season = await call(port, admin("GET", f"/api/modules/{_HOTEL}/season"))
    return [(nest["nestId"], nest["holeNumber"]) for nest in season["nests"]]


async def deletions(plan: Plan) -> str:
    """Half of the interruptions come just as a file has entered or left the bin."""
    chance = Random(plan.seed)
    owner = Owner(chance)
    with interruptions_in(plan.folder) as interruptions:
        data = interruptions.place / "data"
        server, folder = station(data), DataFolder(data).photos / "bin"
        with server:
            await owner.add_photos(server.port)
            holes = await _holes(server.port)
        for number in range(2 if plan.is_short else 40):
            with server:
                await owner.require_held(server.port, data)
                if not owner.acknowledged.is_hotel_deleted and owner.acknowledged.present:
                    await owner.add_photos(server.port)
                work = asyncio.create_task(owner.keep_busy(server.port))
                await asyncio.sleep(chance.uniform(0.2, 1))
                before = set(folder.glob("*"))
                await interruptions.interrupt_at(
                    lambda: number % 4 > 1 or set(folder.glob("*")) != before,  # noqa: B023
                    server,
                )
                await work
        with server:
            await owner.require_held(server.port, data)
            await owner.restore_all(server.port)
            require(holes and holes == await _holes(server.port), "The holes are not as they were")
        kept = audit_photos(data)
    return (
        f"{interruptions} in {owner.steps} steps; {len(kept)} photos and {len(holes)} holes whole"
    )
