"""Correcting readings that were dated by their arrival while the station's clock was behind."""

from hivehive.core.clock import Step
from hivehive.core.db import Tx
from hivehive.core.store import Store
from hivehive.devices.sensors.duplicates import as_keys
from hivehive.devices.sensors.firmware_form import FirmwareUpload
from hivehive.devices.sensors.ingest import SOURCE
from hivehive.devices.sensors.uploads import Upload

# Seven months of one sensor, in about 15 MB. Later readings keep their times.
MAX_NOTED = 200_000


class StaleReadingTimes:
    """The table does not say which clock dated a reading, so their keys are kept in memory."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._last_seq_before = 0
        self._keys: set[int] | None = None

    async def begin(self) -> None:
        self._keys = set()
        self._last_seq_before = await self._store.value("SELECT max(seq) FROM sensor_readings") or 0

    def note(self, sent: FirmwareUpload, upload: Upload) -> None:
        if self._keys is not None and len(self._keys) < MAX_NOTED:
            pairs = zip(as_keys(upload.keys).tolist(), sent.elements, strict=True)
            self._keys.update(key for key, element in pairs if element.own_time_ms is None)

    async def end(self, step: Step | None) -> int:
        keys, self._keys = list(self._keys or ()), None
        if not (step and keys):
            return 0
        stale = "seq > $2 AND ts <= $3 AND key IN (SELECT unnest($4::UBIGINT[]))"
        values = (step.by, self._last_seq_before, step.stale_until, keys)

        def move(tx: Tx) -> int:
            tx.run(
                f"""UPDATE measurements SET ts = ts + $1 WHERE source = '{SOURCE}'
                    AND (device_id, ts) IN
                        (SELECT (device_id, ts) FROM sensor_readings WHERE {stale})""",
                *values,
            )
            return tx.run(f"UPDATE sensor_readings SET ts = ts + $1 WHERE {stale}", *values)

        return await self._store.write(move)
