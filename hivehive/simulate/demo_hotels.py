"""The demo's hotels: how they look, on which days they are photographed, and the sending."""

import asyncio
import json
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property
from random import Random

import numpy as np
from PIL import ImageFilter

from hivehive.core.errors import Unavailable
from hivehive.measurements.sites import Position
from hivehive.simulate import camera
from hivehive.simulate.climate import climate_at
from hivehive.simulate.device import Link
from hivehive.simulate.scenes import Conditions, Hotel, Weather, backdrops, make_hotel, photograph
from hivehive.simulate.scenes.fields import Rng, Shape, from_image, to_image
from hivehive.simulate.scenes.surface import Surface
from hivehive.simulate.season import SimulatedBrood, contents_on, plan_broods

GARDEN = Position(47.81, 9.64)
NESTING_MONTHS = range(3, 10)
DAILY_FOR = timedelta(days=5)
ATTEMPTS = 4
# At most about so many nests are built in one hotel and year.
BEES = 24
_FORM = "application/x-www-form-urlencoded"


@dataclass
class DemoHotel(ABC):
    """It is hung up, empty, on 1 March of its `first_year`."""

    number: int
    name: str
    position: Position
    first_year: int
    build: Callable[[], Hotel]
    admin_key: str

    @property
    def id(self) -> str:
        return hotel_id(self.number)

    @property
    def first_day(self) -> date:
        return date(self.first_year, 3, 1)

    @cached_property
    def _scene(self) -> Hotel:
        return self.build()

    def moment(self, day: date) -> datetime:
        return datetime.combine(day, time(11, self.number), UTC)

    def photo_days(self, now: datetime) -> list[date]:
        """Up to now, oldest first. Blocks."""
        days = self._days(now.date())
        return sorted(day for day in days if day >= self.first_day and self.moment(day) <= now)

    async def send_photo(self, link: Link, day: date) -> bool:
        """Gives whether the station has read it yet."""
        jpeg = await asyncio.to_thread(self._photograph, day)
        reply = await self._post(link, *self._request(jpeg, self.moment(day)))
        return json.loads(reply).get("classification") is not None

    @abstractmethod
    def _days(self, today: date) -> set[date]: ...

    @abstractmethod
    def _conditions(self, day: date, weather: Weather) -> Conditions: ...

    @abstractmethod
    def _request(self, jpeg: bytes, moment: datetime) -> tuple[str, bytes, str]:
        """The path, the body and its content type."""

    def _broods(self, last_year: int) -> list[SimulatedBrood]:
        taken = min(0.85, BEES / len(self._scene.bores))
        return plan_broods(self._scene, range(self.first_year, last_year + 1), taken, self.number)

    def _photograph(self, day: date) -> bytes:
        broods, climate = self._broods(day.year), climate_at(self.moment(day))
        contents, chance = contents_on(day, broods), Random(f"{self.number} {day}")
        for brood in broods:
            is_building = 2 <= (brood.sealed_on - day).days <= 6
            if is_building and climate.temperature_c > 14 and chance.random() < 0.3:
                contents[brood.hole] = "bee"
        weather: Weather = "sun" if climate.pressure_hpa > 1020 else "cloud"
        return photograph(self._scene, contents, self._conditions(day, weather)).jpeg

    async def _post(self, link: Link, path: str, body: bytes, content_type: str) -> bytes:
        # As an admin, since years of photos in a minute would be throttled as a boot loop.
        headers = {"Content-Type": content_type, "X-Admin-Key": self.admin_key}
        for _ in range(ATTEMPTS):  # A busy machine may not answer in time.
            if (reply := await link.send("POST", path, body, headers)).status in (200, 201):
                return reply.body
        raise Unavailable(f"The station refused a simulated camera: {link.last_failure}")


class CameraHotel(DemoHotel):
    """For past days it sends only the photos around each change, and a few a month."""

    async def register(self, link: Link) -> None:
        body = camera.registration(self.id, self.name, *self.position)
        await self._post(link, "/new_module", body, "application/json")

    async def send_heartbeat(self, link: Link, now: datetime) -> None:
        form = camera.heartbeat(
            self.id,
            uptime_ms=int(now.timestamp() % 86400 * 1000) + 600_000,
            rssi=-47 - self.number,
            free_heap=camera.HEAP_BYTES,
            fw_version=camera.FIRMWARE,
        )
        await self._post(link, "/heartbeat", form, _FORM)

    def _days(self, today: date) -> set[date]:
        past = (self.first_day + timedelta(n) for n in range((today - self.first_day).days + 1))
        days = {
            day
            for day in past
            if day.day in ((1, 11, 21) if day.month in NESTING_MONTHS else (1,))
            or today - day < DAILY_FOR
        }
        for brood in self._broods(today.year):
            for change in (brood.sealed_on, brood.opened_on):
                if change <= today:
                    days |= {change - timedelta(1), change}
        return days

    def _conditions(self, day: date, weather: Weather) -> Conditions:
        return Conditions(seed=day.toordinal(), weather=weather, zoom=1.25, flaws=0.05)

    def _request(self, jpeg: bytes, moment: datetime) -> tuple[str, bytes, str]:
        logs = b'{"fw":"simulated","log":"[BOOT] ready"}'
        return "/upload", *camera.upload(self.id, camera.photo_name(moment), jpeg, logs, 1)


class PhoneHotel(DemoHotel):
    """Someone passes by about every two weeks, and every five in winter, never on the same spot."""

    def _days(self, today: date) -> set[date]:
        day, days, chance = self.first_day, set(), Random(self.number)
        while day <= today:
            days.add(day)
            is_winter = day.month in (10, 11, 12, 1)
            day += timedelta(chance.randint(*((28, 42) if is_winter else (9, 17))))
        return days

    def _conditions(self, day: date, weather: Weather) -> Conditions:
        # The first photo is taken with care.
        chance, unsteady = Random(day.toordinal()), float(day != self.first_day)

        def up_to(most: float) -> float:
            return unsteady * chance.uniform(-most, most)

        return Conditions(
            seed=day.toordinal(),
            weather=weather,
            shift=(up_to(0.04), up_to(0.04)),
            turn_deg=up_to(5),
            zoom=1.2 + up_to(0.08),
            lean=(up_to(0.06), up_to(0.06)),
            flaws=0.05,
        )

    def _request(self, jpeg: bytes, moment: datetime) -> tuple[str, bytes, str]:
        parts = {
            'name="module"': self.id.encode(),
            'name="takenAt"': moment.isoformat().encode(),
            f'name="image"; filename="IMG_{moment:%Y%m%d_%H%M%S}.jpg"': jpeg,
        }
        return "/api/captures", *camera.multipart(parts, "a-simulated-phone")


def hotel_id(number: int) -> str:
    return f"02de{number:08x}"


def demo_hotels(first_year: int, admin_key: str) -> list[DemoHotel]:
    orchard = Position(47.78, 9.61)
    return [
        CameraHotel(11, "Garden wall", GARDEN, first_year, _block, admin_key),
        CameraHotel(12, "Apple tree", orchard, first_year + 1, _log, admin_key),
        PhoneHotel(13, "Reed bundle", Position(47.82, 9.66), first_year, _reeds, admin_key),
    ]


# The renderer makes odd hotels on purpose, for training. These seeds were chosen by their looks.
def _block() -> Hotel:
    return make_hotel("block", 12, backdrop=backdrops.plaster)


def _log() -> Hotel:
    return make_hotel("log", 9, holes=30, backdrop=_hedge)


def _reeds() -> Hotel:
    return make_hotel("reed", 4, holes=44, backdrop=_hedge)


def _hedge(_: Rng, shape: Shape) -> Surface:
    """Evergreen, and out of focus."""
    garden = backdrops.garden(np.random.default_rng([10, 2]), shape)
    soft = to_image(garden.albedo).filter(ImageFilter.GaussianBlur(5))
    return Surface(from_image(soft), 0 * garden.relief)
