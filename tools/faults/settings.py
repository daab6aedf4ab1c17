"""Settings that are being saved, as the dashboard saves them, when the station is interrupted."""

import asyncio
from contextlib import suppress
from random import Random

from hivehive.core.files import PARTIAL_SUFFIX
from tools.faults.drill import GONE, Plan, require
from tools.faults.interruptions import interruptions_in
from tools.harness.load import call, send
from tools.harness.processes import station
from tools.harness.traffic import admin

_PATH = "/api/settings"
# Each save gives all of these its number. The last waits for a restart.
_NAMES = (("backup", "keep"), ("disk", "warn_days_left"), ("cameras", "photos_per_hour"))


class Saves:
    """Remembers which save the station acknowledged last, and which it has not answered."""

    def __init__(self) -> None:
        self.count = 0
        self._sent = 0
        self._allowed: set[int] = set()

    async def save(self, port: int) -> int:
        """Gives the status."""
        number = self._sent = self._sent + 1
        changes = {section: {key: number} for section, key in _NAMES}
        self._allowed.add(number)
        status, _ = await send(port, admin("PATCH", _PATH, changes))
        if status == 200:
            self._allowed = {number}
            self.count += 1
        else:
            self._allowed.remove(number)
        return status

    async def keep_saving(self, port: int, pause_s: float = 0) -> None:
        """Until the station is gone."""
        with suppress(*GONE):
            while True:
                require(await self.save(port) == 200, "A save was refused")
                await asyncio.sleep(pause_s)

    async def require_held(self, port: int) -> None:
        """After a start. The first time, it makes a save to hold."""
        if not self.count:
            require(await self.save(port) == 200, "The first save was refused")
            return
        shown = await call(port, admin("GET", _PATH))
        require(not shown["problem"], f"The station says: {shown['problem']}")
        held = {shown["settings"][section][key]["value"] for section, key in _NAMES}
        require(len(held) == 1, f"The settings are a mix of the saves {held}")
        require(held <= self._allowed, f"It holds the save {held}, and not one of {self._allowed}")
        self._allowed = held


async def settings(plan: Plan) -> str:
    """Every third round ends on a full disk, on which the station must also start again."""
    chance, saves, full_disks = Random(plan.seed), Saves(), 0
    with interruptions_in(plan.folder) as interruptions:
        data, card = interruptions.place / "data", interruptions.card
        server = station(data)
        for number in range(1 if plan.is_short else 60):
            with server:
                await saves.require_held(server.port)
                if card:
                    card.make_room()
                if card and number % 3 == 0:
                    require(await saves.save(server.port) == 200, "A save was refused")
                    card.fill()
                    status = await saves.save(server.port)
                    require(status == 507, f"A save on a full disk was answered with {status}")
                    interruptions.interrupt(server)
                    full_disks += 1
                else:
                    saving = asyncio.create_task(saves.keep_saving(server.port))
                    await asyncio.sleep(chance.uniform(0.05, 0.3))
                    interruptions.interrupt(server)
                    await saving
        with server:
            await saves.require_held(server.port)
        require(not any(data.rglob(f"*{PARTIAL_SUFFIX}")), "A half-written file was left behind")
        return (
            f"{interruptions}, {full_disks} of them on a full disk, among {saves.count:,} saves: "
            "it held the last one or the one in flight each time"
        )
