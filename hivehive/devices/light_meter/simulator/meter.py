"""A unit that can be plugged in and pulled out."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from hivehive.core.clock import Clock
from hivehive.devices.light_meter.simulator.cable import Cable, PortClosed
from hivehive.devices.light_meter.simulator.firmware import (
    KEY_SCAN_S,
    Firmware,
    PlannedFaults,
    SampleCount,
)
from hivehive.devices.light_meter.simulator.unit import MeterMemory

MAX_DRAIN_STEPS = 200


class SimulatedMeter:
    """Appears as the serial device `path`. Every delay passes on `clock`, which may run fast."""

    def __init__(
        self, path: Path, unit: MeterMemory, clock: Clock, light: Callable[[], float]
    ) -> None:
        self._clock = clock
        self._light = light
        self._plugged: tuple[Cable, asyncio.Task[None]] | None = None
        self.path = path
        self.unit = unit
        self.trouble = PlannedFaults()
        self.tally = SampleCount()

    def plug_in(self) -> None:
        cable = Cable(self.path)
        self._plugged = cable, asyncio.create_task(self._run(cable), name="simulated meter")

    async def unplug(self) -> None:
        """A pseudo-terminal discards unread bytes when it closes, so those go first.

        Thus `tally.sent` is what the port delivered.
        """
        if self._plugged is None:
            return
        (cable, task), self._plugged = self._plugged, None
        task.cancel()
        await asyncio.wait([task])
        for _ in range(MAX_DRAIN_STEPS):
            await asyncio.sleep(0.01)
            if not cable.is_open() or not cable.unread_bytes():
                break
        cable.pull()

    async def _run(self, cable: Cable) -> None:
        while True:
            await self._clock.sleep(KEY_SCAN_S)
            if cable.is_open():
                firmware = Firmware(
                    self.unit, cable, self._clock, self._light, self.trouble, self.tally
                )
                with suppress(PortClosed):
                    await firmware.run(boots=self.unit.reboots_on_open)
