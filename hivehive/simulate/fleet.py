"""Playing many devices at once."""

import asyncio
import itertools
from collections.abc import Sequence

from hivehive.core.clock import Clock
from hivehive.simulate.device import Link, SimulatedDevice

STAGGER_S = 2


async def play(
    devices: Sequence[SimulatedDevice],
    link: Link,
    clock: Clock,
    *,
    rounds: int | None = None,
    interval_s: float | None = None,
) -> None:
    """Let each device report at its own pace, or every `interval_s`; for ever, or for `rounds`."""

    async def run(device: SimulatedDevice, delay: float) -> None:
        pause_s = device.interval_s if interval_s is None else interval_s
        for round_number in itertools.islice(itertools.count(), rounds):
            await clock.sleep(pause_s if round_number else delay * min(pause_s, STAGGER_S))
            await device.report(link, clock.now())

    async with asyncio.TaskGroup() as tasks:
        for index, device in enumerate(devices):
            tasks.create_task(run(device, index / len(devices)))
