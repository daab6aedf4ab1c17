"""What a typical station writes to its disk in a day, played in two minutes."""

import asyncio
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

from hivehive.simulate.camera import SimulatedCamera
from hivehive.simulate.device import SimulatedDevice, open_link
from hivehive.simulate.sensor import SimulatedSensor
from tools.bench import report
from tools.harness.processes import station
from tools.harness.traffic import new_device_key

CAMERAS = 3
SENSORS = 10
DAY_S = 86400
SPEED = 720


async def wear(folder: Path) -> None:
    devices: list[SimulatedDevice] = [SimulatedCamera(n + 1) for n in range(CAMERAS)]
    devices += [SimulatedSensor(n + 1) for n in range(SENSORS)]
    # One report at a time, as real devices rarely meet in a commit.
    reports = sorted(
        (second + index, index)
        for index, device in enumerate(devices)
        for second in range(0, DAY_S, int(device.interval_s))
    )
    with station(folder, "tools.harness.warped", WARP_SPEED=str(SPEED)) as server:
        async with open_link(server.url, await new_device_key(server.port)) as link:
            before, began, midnight = server.written_bytes(), time.monotonic(), datetime.now(UTC)
            for second, index in reports:
                await asyncio.sleep(began + second / SPEED - time.monotonic())
                await devices[index].report(link, midnight + timedelta(seconds=second))
            if link.last_failure:
                raise RuntimeError(link.last_failure)
        written = server.written_bytes() - before
    report.amount("Written in a day (3 cameras, 10 sensors)", written / 1e6, "MB")
    report.amount("  for each report of a device", written / len(reports) / 1e3, "kB")
