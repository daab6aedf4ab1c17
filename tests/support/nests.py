"""A model that knows the truth of rendered photos, so that tests of identity and status do not
depend on the weights; and a camera that sends such photos."""

import functools
import hashlib
import math
import random
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

from hivehive.simulate.scenes import Conditions, make_hotel, photograph
from hivehive.vision.holes import Detection, Reading
from hivehive.vision.photo import decode
from tests.support.cameras import MAC, upload

DAY_ZERO = datetime(2026, 5, 1, 12, tzinfo=UTC)

hotel = functools.cache(make_hotel)
_SHOTS = {}


def block():
    return hotel("block", 8)


def shot_of(scene, contents=None, **conditions):
    key = (id(scene), repr(contents or {}), repr(conditions))  # Every scene is cached for good.
    if key not in _SHOTS:
        _SHOTS[key] = photograph(scene, contents, Conditions(flaws=0.1, **conditions))
    return _SHOTS[key]


def date_of(day):
    return (DAY_ZERO + timedelta(day)).date().isoformat()


class Camera:
    """Sends photos through /upload, dated by their names, and asks what became of them."""

    def __init__(self, hive, model, mac=MAC):
        self.hive, self.model, self.mac = hive, model, mac
        self.url = f"/api/modules/{mac}"

    async def send(self, day, contents=None, scene=None, *, hour=0, tricks=None, **conditions):
        """Gives the frame, where `at[hole]` is the station's view of that hole of the scene."""
        shot = shot_of(scene or block(), contents, **conditions)
        self.model.learn(shot, **(tricks or {}))
        name = f"{self.mac}_{DAY_ZERO + timedelta(days=day, hours=hour):%Y%m%d_%H%M%S}.jpg"
        # Bytes after a JPEG's end make each upload a file of its own.
        reply = await upload(self.hive.admin, shot.jpeg + name.encode(), name, self.mac)
        assert reply["classification"] is not None
        frames = (await self.hive.guest.json(f"{self.url}/frames"))["frames"]
        capture_id = next(frame["captureId"] for frame in frames if frame["filename"] == name)
        return await self.frame(capture_id, shot)

    async def frame(self, capture_id, shot):
        frame = await self.hive.guest.json(f"{self.url}/frames/{capture_id}")
        frame["shot"], frame["at"] = shot, {}
        for view in frame["holes"]:
            left, top, width, height = view["bbox"]
            x, y = (left + width / 2) * frame["width"], (top + height / 2) * frame["height"]
            for at, hole in enumerate(shot.holes):
                if math.hypot(hole.x - x, hole.y - y) < 0.7 * hole.radius:
                    frame["at"][at] = view
        frame["ids"] = {at: view["nestId"] for at, view in frame["at"].items()}
        return frame

    async def again(self, frame):
        return await self.frame(frame["captureId"], frame["shot"])

    async def catch_up(self):
        await self.hive.app.hotels.queue.work_off()

    async def season(self, query=""):
        return await self.hive.guest.json(f"{self.url}/season{query}")

    async def timeline(self, nest_id):
        return await self.hive.guest.json(f"/api/nests/{nest_id}/timeline")

    async def changes(self, nest_id):
        """As (kind, last day otherwise, first day, confirmed), in days of the season."""
        return [
            (c["kind"], _day(c["lastSeenOtherwise"]), _day(c["date"]), c["confirmed"])
            for c in (await self.timeline(nest_id))["changes"]
        ]


def _day(text):
    return (date.fromisoformat(text) - DAY_ZERO.date()).days


class KnowingModel:
    """It finds what is in plain view, a little off, as a real detector would."""

    version = "knowing-1"

    def __init__(self):
        self._truth = {}
        self.looks_given = {}

    def learn(self, shot, missed=(), false=(), misread=None):
        """`missed` holes escape the detector, `false` ones are imagined, `misread` maps a hole to
        the Reading to give for it."""
        self._truth[look_of(shot)] = (shot.holes, set(missed), false, misread or {})

    def detect(self, photo):
        holes, missed, false, _ = self._truth[_key(photo)]
        rng = random.Random(_key(photo))
        found = [
            Detection(
                hole.x + rng.gauss(0, 0.3 + 0.06 * hole.radius),
                hole.y + rng.gauss(0, 0.3 + 0.06 * hole.radius),
                hole.radius * rng.gauss(1, 0.04),
                0.9,
            )
            for at, hole in enumerate(holes)
            if hole.hidden < 0.5 and at not in missed
        ]
        rng.shuffle(found)
        return [*found, *false]

    def classify(self, photo, circles, references=None):
        holes, _, false, misread = self._truth[_key(photo)]

        def read(circle):
            for at, hole in enumerate([*holes, *false]):
                if math.hypot(hole.x - circle.x, hole.y - circle.y) < 0.7 * hole.radius:
                    return misread.get(at) or Reading(getattr(hole, "state", "empty"), 0.97)
            return Reading("undetermined", 0.9)

        self.looks_given[_key(photo)] = set(references or ())
        return [with_odds(read(circle)) for circle in circles]

    def reference(self, photo, circle):
        return _key(photo)


def with_odds(reading):
    """Unless a test gives the odds, they follow from the state and its confidence."""
    if reading.log_odds or reading.doubt:
        return reading
    if reading.state == "undetermined":
        return replace(reading, doubt="hidden")
    log_odds = math.log(reading.confidence / (1 - reading.confidence))
    return replace(reading, log_odds=log_odds if reading.state == "sealed" else -log_odds)


@functools.cache
def look_of(shot):
    return _key(decode(shot.jpeg))


def _key(photo):
    return hashlib.md5(photo.image.reduce(4).tobytes()).digest()
