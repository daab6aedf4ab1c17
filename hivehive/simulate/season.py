"""A camera that follows one simulated hotel through a nesting season."""

import asyncio
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from random import Random

from hivehive.core.errors import Unavailable
from hivehive.simulate.camera import (
    FIRMWARE,
    HEAP_BYTES,
    heartbeat,
    photo_name,
    registration,
    upload,
)
from hivehive.simulate.climate import climate_at
from hivehive.simulate.device import Link, SimulatedDevice
from hivehive.simulate.scenes import Conditions, Content, Hotel, Weather, photograph

SEASON_DAYS = 70
PHOTO_TIME = time(10, tzinfo=UTC)
_PLUGS: tuple[Content, ...] = ("mud", "mud", "leaf")


@dataclass(frozen=True)
class Brood:
    """In days since the season began."""

    sealed: int
    opened: int
    plug: Content


class SeasonCamera(SimulatedDevice):
    """Each report sends every daily photo that is still owed, so the first plays the season."""

    interval_s = 1800

    def __init__(
        self, number: int, hotel: Hotel, admin_key: str, first_day: date, next_day: date
    ) -> None:
        super().__init__(number)
        self._hotel = hotel
        self._admin_key = admin_key
        self._first_day = first_day
        self._next_day = next_day
        self._broods = _plan_broods(len(hotel.bores), first_day, Random(number))

    @staticmethod
    def mac_of(number: int) -> str:
        return f"02de{number:08x}"

    async def register(self, link: Link, name: str, latitude: float, longitude: float) -> None:
        body = registration(self.mac_of(self.number), name, latitude, longitude)
        await self._post(link, "/new_module", body, "application/json")

    async def report(self, link: Link, now: datetime) -> None:
        mac = self.mac_of(self.number)
        uptime_ms = int(now.timestamp() % 86400 * 1000) + 600_000
        signs = {"rssi": -58 - 7 * self.number, "free_heap": HEAP_BYTES, "fw_version": FIRMWARE}
        form = heartbeat(mac, uptime_ms=uptime_ms, **signs)
        await self._post(link, "/heartbeat", form, "application/x-www-form-urlencoded")
        while (moment := datetime.combine(self._next_day, PHOTO_TIME)) <= now:
            jpeg = await asyncio.to_thread(self._photograph, moment)
            logs = b'{"fw":"simulated","log":"[BOOT] ready"}'
            self.taken += 1
            await self._post(link, "/upload", *upload(mac, photo_name(moment), jpeg, logs, 1))
            self.acknowledged += 1
            self._next_day += timedelta(days=1)

    async def _post(self, link: Link, path: str, body: bytes, content_type: str) -> None:
        # As an admin, since a season in a minute would look like a boot loop and be throttled.
        headers = {"Content-Type": content_type, "X-Admin-Key": self._admin_key}
        if (await link.send("POST", path, body, headers)).status != 200:
            raise Unavailable(f"The station refused a simulated camera: {link.last_failure}")

    def _photograph(self, moment: datetime) -> bytes:
        day = (moment.date() - self._first_day).days
        chance, climate = Random(f"{self.number} {day}"), climate_at(moment)
        contents: dict[int, Content] = {}
        for hole, brood in self._broods.items():
            if day >= brood.sealed:
                contents[hole] = brood.plug if day < brood.opened else "hatched"
            elif day >= brood.sealed - 4 and chance.random() < 0.15:
                contents[hole] = "bee"
        weather: Weather = "sun" if climate.pressure_hpa > 1015 else "cloud"
        conditions = Conditions(seed=day, weather=weather, flaws=0.15)
        return photograph(self._hotel, contents, conditions).jpeg


def _plan_broods(holes: int, first_day: date, chance: Random) -> dict[int, Brood]:
    """Most holes are sealed, each on the warmest of five days; the earliest reopen."""

    def warmth(day: int) -> float:
        moment = datetime.combine(first_day + timedelta(days=day), PHOTO_TIME)
        return climate_at(moment).temperature_c

    taken = chance.sample(range(holes), holes * 3 // 4)
    broods = {}
    for rank, hole in enumerate(taken):
        due = 6 + rank * SEASON_DAYS // len(taken)
        sealed = max(range(due - 2, due + 3), key=warmth)
        opened = SEASON_DAYS - 3 - 9 * rank if rank < 3 else sealed + 320
        broods[hole] = Brood(sealed, opened, chance.choice(_PLUGS))
    return broods
