"""Playing many devices at once."""

import asyncio
import itertools
from collections.abc import Callable, Sequence

from hivehive.core.clock import Clock
from hivehive.simulate.camera import SimulatedCamera
from hivehive.simulate.device import Link, SimulatedDevice
from hivehive.simulate.greenhouse import SimulatedNode
from hivehive.simulate.sensor import SimulatedSensor

STAGGER_S = 2


def assemble(*, cameras: int, sensors: int, nodes: int) -> dict[str, list[SimulatedDevice]]:
    """The devices of each kind that is wanted, under the name of what they send."""
    kinds: list[tuple[str, Callable[[int], SimulatedDevice], int]] = [
        ("Photos", SimulatedCamera, cameras),
        ("Sensor readings", SimulatedSensor, sensors),
        ("Greenhouse values", SimulatedNode, nodes),
    ]
    return {what: [make(n + 1) for n in range(count)] for what, make, count in kinds if count}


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
