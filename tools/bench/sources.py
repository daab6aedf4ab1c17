"""Twenty cameras that the station asks, five of which hang, beside a camera that uploads."""

import asyncio
import itertools
import statistics
from pathlib import Path

from aiohttp import web
from aiohttp.test_utils import TestServer

from tools.bench import report
from tools.bench.speed import PEAK_TARGET, ROUNDS, uploads
from tools.harness import photos, traffic
from tools.harness.load import call, drive, send
from tools.harness.processes import station

SOUND = 15
HANGING = ("silent", "silent", "stalls", "stalls", "endless")
SECONDS = 4
PAUSE_S = 0.2
CROP = {"x": 0.1, "y": 0.1, "width": 0.8, "height": 0.8}
_shots = itertools.count()


async def _camera(request: web.Request) -> web.StreamResponse:
    """Five megapixels, as a common network camera has."""
    habit, photo = request.match_info["habit"], photos.phone_photo(2560, 1920)
    if habit == "sound":
        # The station refuses a picture that came before, so two values of its first
        # quantisation table count up.
        shot, at = next(_shots), photo.index(b"\xff\xdb") + 67
        changed = bytes(1 + digit for digit in divmod(shot, 255))
        return web.Response(body=photo[:at] + changed + photo[at + 2 :])
    if habit != "silent":
        response = web.StreamResponse()
        await response.prepare(request)
        await response.write(photo[:-2])
        while habit == "endless":
            await response.write(bytes(1 << 16))
            await asyncio.sleep(0.01)
    await asyncio.Event().wait()
    raise AssertionError


async def sources(folder: Path) -> None:
    app = web.Application()
    app.router.add_get("/{habit}/{number}", _camera)
    photos.phone_photo(2560, 1920)
    async with TestServer(app) as cameras:
        with station(folder, HIVEHIVE_CAMERAS_SOURCE_TIMEOUT_S=str(SECONDS + 3)) as ours:
            next_upload = uploads()

            async def ask(ids: range) -> list[int]:
                takes = (traffic.admin("POST", f"/api/sources/{n}/capture") for n in ids)
                replies = await asyncio.gather(*(send(ours.port, take) for take in takes))
                return [status for status, _ in replies]

            async def upload_ms(ids: range) -> tuple[float, float]:
                asking = asyncio.create_task(ask(ids))
                await asyncio.sleep(1)  # The first upload meets a source's photo being read.
                outcome = await drive(ours.port, next_upload, 1, SECONDS, PAUSE_S)
                if await asking != [201 if n <= SOUND else 424 for n in ids]:
                    raise RuntimeError(f"The sources answered {asking.result()}")
                return outcome.percentile_ms(50), max(outcome.latencies_s) * 1000

            for number, habit in enumerate(["sound"] * SOUND + list(HANGING)):
                url = f"http://127.0.0.1:{cameras.port}/{habit}/{number}"
                body = {"name": f"hotel {number}", "url": url, "crop": CROP if number % 2 else None}
                await call(ours.port, traffic.admin("POST", "/api/sources", body))
            every = range(1, SOUND + len(HANGING) + 1)
            await ask(every)
            cases = (every[:0], every[SOUND:], every)
            rounds = [[await upload_ms(ids) for ids in cases] for _ in range(ROUNDS)]
            for at, which in enumerate(("Median", "Slowest")):
                alone, hanging, busy = (
                    statistics.median(times[at] for times in case)
                    for case in zip(*rounds, strict=True)
                )
                report.ratio(
                    f"{which} upload, five sources hanging", hanging, alone, "ms", "<= 1.2"
                )
                report.ratio(f"{which} upload, all twenty asked", busy, alone, "ms", "<= 1.2")
            report.amount("  peak memory", ours.peak_mb(), "MB", PEAK_TARGET)
