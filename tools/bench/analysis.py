"""What photos cost: one upload against its decode, and many on two cores against one."""

import asyncio
import io
import itertools
import os
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from functools import cache
from pathlib import Path

from PIL import Image

from hivehive.simulate.scenes import Conditions, Content, Hotel, make_hotel, photograph
from hivehive.vision.model import Model
from hivehive.vision.photo import decode
from tools.bench import baselines, report
from tools.bench.speed import PEAK_TARGET, ROUNDS, Load, in_turns
from tools.harness import photos, traffic
from tools.harness.load import call
from tools.harness.processes import REPOSITORY, Process, station

PHOTO_ROUNDS = 9
IDLE_AFTER_S = 12
PHONE_SIZE = (4032, 3024)
PHONE_HOLES = 200
PHONE_VISITS = 12
CAPTURE_DAYS = 30
CAPTURES_A_DAY = 5

_names = (f"{number}.jpg" for number in itertools.count())


async def capture(folder: Path, real: bytes | None) -> None:
    jpeg, model = real or photos.capture(), Model()
    decoding = _decoding(jpeg, 300)

    async def analysis() -> float:
        return baselines.median_ms(lambda: model.analyse(decode(jpeg)), 30)

    times = await in_turns(analysis, decoding, turns=PHOTO_ROUNDS)
    report.ratio("Analysis of a capture against decoding", *times, "ms", "<= 30")
    with station(folder) as ours:
        await _upload_ms(ours, 0, jpeg)
        await asyncio.sleep(IDLE_AFTER_S)
        report.amount("Idle memory, after one photo", ours.resident_mb(), "MB", "<= 160")
        report.amount("  of it, not mapped from libraries", ours.anonymous_mb(), "MB")

        async def uploading() -> float:
            return statistics.median([await _upload_ms(ours, 0, jpeg) for _ in range(20)])

        times = await in_turns(uploading, decoding, turns=PHOTO_ROUNDS)
        report.ratio("Upload to reply against decoding", *times, "ms")


async def phone(folder: Path, real: bytes | None) -> None:
    """Each upload is a hotel's first, so that nothing known can shorten the search."""
    jpeg = real or _visit(0)
    with station(folder) as ours:
        hotels = itertools.count()
        times = await in_turns(
            lambda: _upload_ms(ours, next(hotels), jpeg), _decoding(jpeg, 5), turns=PHOTO_ROUNDS
        )
        report.ratio("A phone's photo, upload against decoding", *times, "ms", "<= 12")
        report.amount("  holes", len(Model().detect(decode(jpeg))), "")
        report.amount("  peak memory", ours.peak_mb(), "MB", PEAK_TARGET)


async def cores(folder: Path) -> None:
    """Whole commands, with their start."""
    if len(available := sorted(os.sched_getaffinity(0))) < 2:
        raise SystemExit("This part needs two cores")
    for name, season in (("captures", _captures()), ("phone photos", _visits())):
        (pile := folder / name).mkdir()
        for filename, jpeg in season:
            (pile / filename).write_bytes(jpeg)
        rounds = [
            [_import_and_reanalyse(pile, folder / "data", available[:count]) for count in (1, 2)]
            for _ in range(ROUNDS)
        ]
        for at, command in enumerate(("Import", "Reanalyse")):
            one, two = (statistics.median(r[side][at] for r in rounds) for side in (0, 1))
            report.ratio(f"{command} {name}, one core against two", one, two, "s")


def _decoding(jpeg: bytes, repeats: int) -> Load:
    async def decoding() -> float:
        return baselines.median_ms(lambda: Image.open(io.BytesIO(jpeg)).load(), repeats)

    return decoding


async def _upload_ms(server: Process, camera: int, jpeg: bytes) -> float:
    message, began = traffic.upload(camera, next(_names), jpeg), time.perf_counter()
    if not (await call(server.port, message)).get("classification"):
        raise RuntimeError("The reply to an upload held no classification")
    return (time.perf_counter() - began) * 1000


def _import_and_reanalyse(pile: Path, data: Path, on_cores: Sequence[int]) -> list[float]:
    shutil.rmtree(data, ignore_errors=True)
    pinned = [
        "taskset",
        "--cpu-list",
        ",".join(map(str, on_cores)),
        sys.executable,
        "-m",
        "hivehive",
    ]
    seconds = []
    for words in (["import", "photos", str(pile), "--module", "bench"], ["reanalyse"]):
        began = time.perf_counter()
        command = [*pinned, *words, "--data-dir", str(data)]
        subprocess.run(command, cwd=REPOSITORY, check=True, stdout=subprocess.DEVNULL)
        seconds.append(time.perf_counter() - began)
    return seconds


def _captures() -> Iterator[tuple[str, bytes]]:
    """A fixed camera's month, in which a hole is sealed every third day."""
    block = make_hotel("block", 10)
    for day in range(CAPTURE_DAYS):
        conditions = Conditions(seed=day, weather="sun" if day % 2 else "cloud", flaws=0.2)
        jpeg = photograph(block, _sealed(day // 3), conditions).jpeg
        for hour in range(10, 10 + CAPTURES_A_DAY):
            # Bytes after a JPEG's end make it a file of its own.
            yield _dated(day, hour), jpeg + bytes([hour])


def _visits() -> Iterator[tuple[str, bytes]]:
    return ((_dated(5 * number, 12), _visit(number)) for number in range(PHONE_VISITS))


def _visit(number: int) -> bytes:
    """The phone is held a little differently each time."""
    side = (-1) ** number
    conditions = Conditions(number, shift=(0.03 * side, 0), turn_deg=2 * side, flaws=0.2)
    return photos.enlarged(
        photograph(_drilled_hotel(), _sealed(4 * number + 8), conditions).jpeg, *PHONE_SIZE
    )


@cache
def _drilled_hotel() -> Hotel:
    return make_hotel("drilled", 1, (PHONE_SIZE[0] // 3, PHONE_SIZE[1] // 3), holes=PHONE_HOLES)


def _sealed(count: int) -> dict[int, Content]:
    return dict.fromkeys(range(count), "mud")


def _dated(day: int, hour: int) -> str:
    return f"hotel_{date(2025, 4, 1) + timedelta(day):%Y%m%d}_{hour}0000.jpg"
