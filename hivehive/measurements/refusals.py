"""What the station refused or throttled, and why: a device cannot read an error message."""

from datetime import datetime

import msgspec

from hivehive.core.clock import Clock
from hivehive.core.counters import Counters
from hivehive.core.db import Tx
from hivehive.core.store import Store
from hivehive.core.wording import Message
from hivehive.measurements.devices import DeviceRemoved, Devices

MAX_REASONS_PER_SENDER = 10
MAX_SENDERS = 200
MAX_REASON_CHARS = 200

_Sender = tuple[str | None, str | None]


class RefusalCount(msgspec.Struct, rename="camel"):
    device_id: str | None
    address: str | None
    reason: Message
    count: int
    last_at: datetime


class Refusals:
    def __init__(self, store: Store, devices: Devices, clock: Clock, counters: Counters) -> None:
        self._store = store
        self._devices = devices
        self._clock = clock
        self._counters = counters
        self._by_sender: dict[_Sender, dict[str, RefusalCount]] = {}
        self._unsaved = False

    async def open(self) -> None:
        for row in await self._store.all(RefusalCount, "SELECT * FROM refusals ORDER BY last_at"):
            row.reason = Message.restore(row.reason)
            self._by_sender.setdefault((row.device_id, row.address), {})[row.reason] = row

    def note(
        self, device_id: str | None, reason: Message, address: str | None = None, count: int = 1
    ) -> None:
        """Without a known id, it goes to the one device last seen at the address, if any."""
        if device_id is None and address:
            there = [device.id for device in self._devices.all() if device.address == address]
            device_id = there[0] if len(there) == 1 else None
        is_known = device_id is not None and self._devices.find(device_id) is not None
        sender = (device_id, None) if is_known else (None, address)
        reason = reason.limited(MAX_REASON_CHARS)
        reasons = self._by_sender[sender] = self._by_sender.pop(sender, {})
        earlier = reasons.pop(reason, None)
        total = count + (earlier.count if earlier else 0)
        reasons[reason] = RefusalCount(sender[0], sender[1], reason, total, self._clock.now())
        if len(reasons) > MAX_REASONS_PER_SENDER:
            del reasons[next(iter(reasons))]
        if len(self._by_sender) > MAX_SENDERS:
            del self._by_sender[min(self._by_sender, key=lambda other: other[0] is not None)]
        self._unsaved = True
        self._counters.add("device_refusals", count)

    def of(self, device_id: str | None) -> list[RefusalCount]:
        """Newest first. None gives those of senders that are not in the device list."""
        rows = [row for row in self._rows() if row.device_id == device_id]
        return sorted(rows, key=lambda row: row.last_at, reverse=True)

    def forget(self, removed: DeviceRemoved) -> None:
        self._by_sender.pop((removed.device_id, None), None)

    async def save(self) -> None:
        rows = [msgspec.structs.replace(row, reason=row.reason.stored()) for row in self._rows()]

        def save(tx: Tx) -> None:
            tx.run("DELETE FROM refusals")
            tx.insert_many("refusals", rows)

        if self._unsaved:
            self._unsaved = False
            await self._store.write(save)

    def _rows(self) -> list[RefusalCount]:
        return [row for reasons in self._by_sender.values() for row in reasons.values()]
