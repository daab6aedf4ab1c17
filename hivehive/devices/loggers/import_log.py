"""What was imported, so that it can be undone, and what the owner chose for which headings."""

import msgspec

from hivehive.core.db import Tx
from hivehive.core.errors import NotFound
from hivehive.core.store import Store
from hivehive.core.wording import Message
from hivehive.devices.loggers.wire import Choices, PastImport, Undone
from hivehive.measurements.devices import DeviceChanged, Devices

KIND = "logger"
SOURCE = "import"
MAX_LISTED = 500


class ImportLog:
    def __init__(self, store: Store, devices: Devices) -> None:
        self._store = store
        self._devices = devices

    async def imports(self, device_id: str | None) -> list[PastImport]:
        """The newest first."""
        return await self._store.all(
            PastImport,
            f"""SELECT * EXCLUDE (added_device, serial) FROM imports
                WHERE $1 IS NULL OR device_id = $1 ORDER BY id DESC LIMIT {MAX_LISTED}""",
            device_id,
        )

    def begin(self, tx: Tx, entry: PastImport, serial: str | None, *, added_device: bool) -> int:
        import_id = tx.next_id("import_ids")
        row = msgspec.structs.asdict(entry) | {"id": import_id, "added_device": added_device}
        tx.insert("imports", row | {"serial": serial})
        return import_id

    def count(self, tx: Tx, import_id: int, values: int) -> None:
        if not tx.run("UPDATE imports SET stored = stored + ? WHERE id = ?", values, import_id):
            raise NotFound("The import was undone, or its device deleted, while it ran")

    async def undo(self, import_id: int) -> Undone:
        """Removes the values that it added, and a logger that it added and that is left empty."""

        def undo(tx: Tx) -> Undone:
            rows = tx.rows("SELECT device_id, added_device FROM imports WHERE id = ?", import_id)
            if not rows:
                raise NotFound(Message("There is no import {id}", id=import_id))
            [(device_id, added_device)] = rows
            tx.run("DELETE FROM imports WHERE id = ?", import_id)
            removed = tx.run("DELETE FROM measurements WHERE import_id = ?", import_id)
            newest = tx.value("SELECT max(ts) FROM measurements WHERE device_id = ?", device_id)
            device = self._devices.stored(tx, device_id)
            if device and device.kind == KIND:
                self._devices.update(tx, device_id, last_seen=newest)
            else:
                tx.publish(DeviceChanged(device_id))
            # A name or a place that the owner gave it is worth keeping for the next try.
            is_plain = device and not (device.display_name or device.site_id or device.latitude)
            return Undone(device_id, removed, bool(added_device and newest is None and is_plain))

        undone = await self._store.write(undo)
        if undone.device_removed:
            await self._store.write(lambda tx: self._devices.remove(tx, undone.device_id))
        return undone

    async def remembered(self) -> dict[str, Choices]:
        """By the digest of the headings that they were made for."""
        rows = await self._store.rows("SELECT headings_digest, choices FROM import_choices")
        return {digest: msgspec.json.decode(text, type=Choices) for digest, text in rows}

    def remember(self, tx: Tx, digest: str, choices: Choices) -> None:
        if choices == Choices():
            tx.run("DELETE FROM import_choices WHERE headings_digest = ?", digest)
        else:
            text = msgspec.json.encode(choices).decode()
            tx.upsert("import_choices", {"headings_digest": digest, "choices": text})
