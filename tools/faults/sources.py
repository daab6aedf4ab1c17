"""Cameras that the station asks, sound and faulty, and an inbox, while it is interrupted."""

import asyncio
import io
import itertools
import socket
from collections import Counter
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from random import Random

import msgspec
from aiohttp import web
from PIL import ExifTags, Image, ImageDraw

from hivehive.core.files import write_durably
from hivehive.core.folder import DataFolder
from hivehive.vision.jpeg import without_metadata
from tests.support.sources import PASSWORD, USER, Makers, serving
from tools.faults.drill import GONE, Plan, for_seconds, require
from tools.faults.interruptions import interruptions_in
from tools.faults.ledger import audit_photos, await_reconciled
from tools.harness import photos
from tools.harness.load import call, send
from tools.harness.processes import station
from tools.harness.traffic import admin, camera_id

_PATH = "/api/sources"
_SOUND = {"plain": "/", "with a login": "/ISAPI/Streaming/channels/101/picture"}
_FAULTY = {
    "hanging": "/hang",
    "sending a page": "/login.html",
    "sending half": "/cut",
    "sending without end": "/endless",
    "vanishing": "/vanish",
}
_SWITCHED_OFF = "switched off"
_EVERY_MINUTE, _NOT_TODAY = "* * * * *", "0 8 * * *"
_INBOX_HOTEL = camera_id(1)
# A minute passes each second, so the schedule and the inbox are looked at four times a second.
_WARP_SPEED = "60"


class Frames:
    """Photos that each show a number of their own, and have EXIF as real ones do."""

    def __init__(self) -> None:
        self._scene = Image.open(io.BytesIO(photos.capture())).convert("RGB")
        self._numbers = itertools.count(1)
        self._by_hash: dict[int, int] = {}

    def make(self, *, may_be_halved: bool = False) -> tuple[int, bytes]:
        number, frame, file = next(self._numbers), self._scene.copy(), io.BytesIO()
        ImageDraw.Draw(frame).text((8, 8), str(number), "white", stroke_width=1, stroke_fill=0)
        exif = Image.Exif()
        exif[ExifTags.Base.Make] = "Stand-in"
        frame.save(file, "JPEG", exif=exif)
        photo = file.getvalue()
        # The station keeps the half that a faulty camera sends, and marks it as damaged.
        for sent in (photo, photo[: len(photo) // 2]) if may_be_halved else (photo,):
            self._by_hash[hash(without_metadata(sent, 1))] = number
        return number, photo

    def number_of(self, stored: Path) -> int:
        key = hash(stored.read_bytes())
        require(key in self._by_hash, f"{stored.name} is no whole photo that was sent")
        return self._by_hash[key]


class Cameras:
    """The stand-ins, and what the station has acknowledged of them."""

    def __init__(self, frames: Frames) -> None:
        self._frames = frames
        self._makers = Makers(b"")
        self._ids: dict[str, int] = {}
        self.taken: list[tuple[int, str]] = []
        self.failures = 0

    async def answer(self, request: web.Request) -> web.StreamResponse:
        _, photo = self._frames.make(may_be_halved=request.path == _FAULTY["sending half"])
        self._makers.photo = photo
        if request.path == _FAULTY["vanishing"] and request.transport:
            response = web.StreamResponse(headers={"Content-Length": str(len(photo))})
            await response.prepare(request)
            await response.write(photo[: len(photo) // 2])
            request.transport.abort()
            return response
        answer: web.StreamResponse = web.Response()
        with suppress(ConnectionError):
            answer = await self._makers.answer(request)
        return answer

    async def add(self, port: int, name: str, url: str) -> None:
        body = {"name": name, "url": url, "username": USER, "password": PASSWORD}
        body["schedule"] = _EVERY_MINUTE if name in _SOUND else _NOT_TODAY
        with suppress(*GONE):
            self._ids[name] = (await call(port, admin("POST", _PATH, body)))["id"]

    async def require_listed(self, port: int) -> int:
        listed = (await call(port, admin("GET", _PATH)))["sources"]
        ids = {source["name"]: source["id"] for source in listed}
        require(self._ids.items() <= ids.items(), "A source is lost")
        require(len(ids) == len(listed), "A source is there twice")
        return len(listed)

    async def ask(self, port: int, name: str) -> bool:
        """Whether it gave a photo."""
        status, body = await send(port, admin("POST", f"{_PATH}/{self._ids[name]}/capture"))
        expected = (201, 424) if name in _SOUND else (424,)  # A busy machine can time out.
        require(status in expected, f"Asking the camera {name} was answered with {status}")
        if status == 201:
            taken = msgspec.json.decode(body)
            self.taken.append((taken["captureId"], taken["filename"]))
        self.failures += status == 424
        return status == 201

    async def end_schedules(self, port: int) -> None:
        """So that no photo is half stored when the station stops for the audit."""
        for name in _SOUND:
            await call(port, admin("PATCH", f"{_PATH}/{self._ids[name]}", {"schedule": _NOT_TODAY}))

    async def keep_asking(self, port: int, name: str) -> None:
        """Until the station is gone."""
        with suppress(*GONE):
            while True:
                await self.ask(port, name)
                await asyncio.sleep(0.1 if name in _SOUND else 1)


async def sources(plan: Plan) -> str:
    """Two rounds in three end just as a photo from the inbox has its file, but not yet its row."""
    chance, rounds, frames = Random(plan.seed), 1 if plan.is_short else 40, Frames()
    cameras, dropped = Cameras(frames), list[int]()
    async with serving(cameras.answer) as url:
        with interruptions_in(plan.folder) as interruptions, socket.socket() as not_listening:
            not_listening.bind(("127.0.0.1", 0))
            urls = {name: url + path for name, path in (_SOUND | _FAULTY).items()}
            urls[_SWITCHED_OFF] = f"http://127.0.0.1:{not_listening.getsockname()[1]}/"
            folder = DataFolder(interruptions.place / "data")
            server = station(
                folder.root,
                "tools.harness.warped",
                WARP_SPEED=_WARP_SPEED,
                HIVEHIVE_CAMERAS_SOURCE_TIMEOUT_S="1",
                HIVEHIVE_STATION_TIME_ZONE=_zone_in_daylight(),
            )
            for number in range(rounds):
                with server:
                    port = server.port
                    if number == 0:
                        await asyncio.gather(*(cameras.add(port, *pair) for pair in urls.items()))
                    await cameras.require_listed(port)
                    dropped += [_drop_in_inbox(folder, frames) for _ in range(3)]
                    load = asyncio.gather(
                        cameras.add(port, f"added in round {number}", url),
                        *(cameras.keep_asking(port, name) for name in urls),
                    )
                    if number % 3 == 2:
                        await asyncio.sleep(chance.uniform(0.1, 2))
                        interruptions.interrupt(server)
                    else:
                        stored = folder.photos / _INBOX_HOTEL / f"{chance.choice(dropped[-3:])}.jpg"
                        has_come = await interruptions.interrupt_at(stored.exists, server)
                        require(has_come, "A photo in the inbox was never taken in")
                    await load
            with server:
                count = await cameras.require_listed(server.port)
                await _finish(server.port, folder, cameras)
            files = audit_photos(folder.root)
            _audit(files, frames, cameras.taken, dropped)
            return (
                f"{interruptions}, with {cameras.failures} failed tries: {count} sources and "
                f"{len(files)} photos, {len(dropped)} of them from the inbox, each there once"
            )


def _zone_in_daylight() -> str:
    """One in which it is 11 o'clock, as no camera is asked at night."""
    return f"Etc/GMT{datetime.now(UTC).hour - 11:+d}"


def _drop_in_inbox(folder: DataFolder, frames: Frames) -> int:
    number, photo = frames.make()
    write_durably(folder.inbox / f"shed-{_INBOX_HOTEL}" / f"{number}.jpg", photo)
    return number


async def _finish(port: int, folder: DataFolder, cameras: Cameras) -> None:
    patience = for_seconds(60)
    await cameras.end_schedules(port)
    await asyncio.gather(*(cameras.ask(port, name) for name in (*_FAULTY, _SWITCHED_OFF)))
    for name in _SOUND:
        while not await cameras.ask(port, name):
            require(patience(), f"The camera {name} gives no photo any more")
    while any(folder.inbox.glob("*/*.jpg")):
        require(patience(), "The inbox was never emptied")
        await asyncio.sleep(0.1)
    await await_reconciled(port, folder.root)


def _audit(
    files: dict[int, Path], frames: Frames, taken: list[tuple[int, str]], dropped: list[int]
) -> None:
    stored = Counter(map(frames.number_of, files.values()))
    doubled = [number for number, count in stored.items() if count > 1]
    require(not doubled, f"{len(doubled)} photos are stored twice")
    require(stored.keys() >= set(dropped), "A photo from the inbox is lost")
    # The id and name of a lost photo could have gone to a later one, and so be acknowledged twice.
    captures = Counter((capture_id, file.name) for capture_id, file in files.items())
    require(Counter(taken) <= captures, "An acknowledged photo from a camera is lost")
