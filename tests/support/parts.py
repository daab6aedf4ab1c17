"""Rendered photos of parts, whole, in pieces or side by side, and an owner who adds them."""

import io
from dataclasses import replace

from PIL import Image

from tests.support.cameras import photo_form
from tests.support.nests import block, date_of, hotel, shot_of


def log():
    return hotel("log", 1, holes=12)


def panel():
    return hotel("log", 5, (1400, 700), holes=90, close=True)


def _shot(like, image, holes):
    file = io.BytesIO()
    image.save(file, "JPEG", quality=90)
    return replace(like, jpeg=file.getvalue(), holes=tuple(holes))


def piece(shot, left, right):
    """A strip of the photo, between these shares of its width. Holes that it cuts are hidden."""
    image = Image.open(io.BytesIO(shot.jpeg))
    start, end = round(left * image.width), round(right * image.width)
    holes = [replace(hole, x=hole.x - start) for hole in shot.holes if start <= hole.x < end]
    return _shot(shot, image.crop((start, 0, end, image.height)), holes)


def side_by_side(left, right):
    one, other = (Image.open(io.BytesIO(shot.jpeg)) for shot in (left, right))
    image = Image.new("RGB", (one.width + other.width, max(one.height, other.height)))
    image.paste(one)
    image.paste(other, (one.width, 0))
    moved = [replace(hole, x=hole.x + one.width) for hole in right.holes]
    return _shot(left, image, [*left.holes, *moved])


def seen(scene=None, contents=None, day=0):
    """Every day has its own light, so no two days' photos are the same picture."""
    return shot_of(scene or block(), contents, seed=day)


class Owner:
    """Adds photos by script, and answers for them."""

    def __init__(self, hive, model, hotel_id):
        self.hive, self.model, self.id = hive, model, hotel_id
        self.admin, self.url = hive.admin, f"/api/modules/{hotel_id}"
        self._count = 0

    async def add(self, day, shot):
        """Gives the capture."""
        self.model.learn(shot)
        self._count += 1
        at = f"{date_of(day)}T10:{self._count:02}:00Z"
        form = photo_form(shot.jpeg, f"{self._count}.jpg", module=self.id, takenAt=at)
        return (await self.admin.post("/api/captures", data=form, expect=201)).json["capture"]

    async def answer(self, capture, shows, expect=200, **fields):
        path, body = f"{self.url}/frames/{capture['id']}/answer", {"shows": shows, **fields}
        return (await self.admin.post(path, json=body, expect=expect)).json

    async def questions(self):
        """How many photos each one is about."""
        await self.hive.app.hotels.queue.work_off()
        listed = await self.admin.json(f"/api/photo-questions?moduleId={self.id}")
        return [question["photos"] for question in listed["questions"]]

    async def listing(self):
        await self.hive.app.hotels.queue.work_off()
        return await self.hive.guest.json(f"{self.url}/layouts")

    async def parts(self):
        """As (holes, whether it hangs)."""
        return [(part["holes"], part["current"]) for part in (await self.listing())["layouts"]]

    async def totals(self):
        await self.hive.app.hotels.queue.work_off()
        return (await self.hive.guest.json(f"{self.url}/season"))["totals"]
