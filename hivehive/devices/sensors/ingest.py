"""Storing readings, each exactly once."""

from collections.abc import Sequence
from datetime import UTC, datetime
from itertools import chain, compress, islice

import msgspec
import numpy as np
from numpy.typing import NDArray

from hivehive.core.clock import Clock
from hivehive.core.counters import Counters
from hivehive.core.db import Column, Tx
from hivehive.core.store import Store
from hivehive.devices.sensors.duplicates import DuplicateFilter, Keys, as_keys, note_backlog
from hivehive.devices.sensors.registry import Registry
from hivehive.devices.sensors.uploads import METRIC_OF_SENSOR, Context, SensorReading, Upload
from hivehive.devices.sensors.wire import Receipt
from hivehive.measurements.devices import Devices
from hivehive.measurements.measurements import Measurement, Measurements
from hivehive.measurements.metrics import metric_name

SOURCE = "sensor"
MAX_CACHED_CONTEXTS = 4096


class Ingest:
    def __init__(
        self,
        store: Store,
        clock: Clock,
        counters: Counters,
        devices: Devices,
        registry: Registry,
        measurements: Measurements,
    ) -> None:
        self._store = store
        self._counters = counters
        self._devices = devices
        self._removals = devices.removals
        self._registry = registry
        self._measurements = measurements
        self._duplicates = DuplicateFilter(clock)
        # Stored contexts. The device of each is known to exist.
        self._context_ids: dict[Context, int] = {}
        measurements.add_table(
            "sensor_readings", SOURCE, {m: s for s, m in METRIC_OF_SENSOR.items()}
        )

    async def prepare(self) -> None:
        """Do now what would otherwise slow the first uploads."""
        while not await self._store.write(self._duplicates.catch_up):
            pass

    async def add(self, upload: Upload) -> Receipt:
        """Returns once the new readings are durable."""
        if not upload.readings:
            return Receipt([], [])
        receipt = await self._store.write_batched(self._add_all, upload)
        self._counters.add("sensor_readings_stored", len(receipt.acknowledged_batch_ids))
        self._counters.add("sensor_readings_repeated", len(receipt.duplicate_batch_ids))
        return receipt

    def _add_all(self, tx: Tx, uploads: list[Upload]) -> list[Receipt]:
        if self._removals != self._devices.removals:  # A device's contexts go with it.
            self._removals = self._devices.removals
            self._context_ids.clear()
        readings = list(chain.from_iterable(upload.readings for upload in uploads))
        keys = as_keys(b"".join(upload.keys for upload in uploads))
        times_ms = np.array([reading.timestamp_ms for reading in readings], np.int64)
        unstored = {reading.context for reading in readings} - self._context_ids.keys()
        self._registry.adopt(tx, unstored)

        is_new = np.zeros(len(keys), bool)
        is_new[np.unique(keys, return_index=True)[1]] = True
        is_new &= ~np.concatenate([_was_in_backlog(tx, upload) for upload in uploads])
        is_new &= ~_among(keys, self._duplicates.known(tx, keys[is_new], times_ms[is_new]))

        verdicts = is_new.tolist()
        if new := list(compress(readings, verdicts)):
            self._append(tx, new, keys[is_new], times_ms[is_new])
        remaining = iter(verdicts)
        return [_receipt(u.readings, list(islice(remaining, len(u.readings)))) for u in uploads]

    def _append(
        self, tx: Tx, readings: list[SensorReading], keys: Keys, times_ms: NDArray[np.int64]
    ) -> None:
        seqs = self._duplicates.add(keys)
        cells = chain.from_iterable(map(msgspec.structs.astuple, [r.values for r in readings]))
        values = np.fromiter(cells, np.float64).reshape(len(readings), -1).T.copy()
        columns: dict[str, Column] = {
            "seq": np.arange(seqs.start, seqs.stop),
            "running_s": np.full(len(seqs), self._duplicates.running_s(), np.int32),
            "key": keys,
            "device_id": [reading.context.device_id for reading in readings],
            "ts": (times_ms * 1000).view("datetime64[us]"),
            "batch_id": [reading.batch_id for reading in readings],
            "context_id": np.array(self._store_contexts(tx, readings, seqs), np.int64),
            **dict(zip(METRIC_OF_SENSOR, values, strict=True)),
        }
        if with_others := [reading for reading in readings if reading.other_values]:
            columns["other_sensors"] = [
                msgspec.json.encode(r.other_values).decode() if r.other_values else None
                for r in readings
            ]
            self._measurements.append(tx, _other_measurements(with_others))
        tx.append("sensor_readings", columns)

    def _store_contexts(self, tx: Tx, readings: list[SensorReading], seqs: range) -> list[int]:
        """The id of each reading's context."""
        stored = self._context_ids
        added: dict[Context, int] = {}
        ids = [
            stored.get(reading.context) or added.setdefault(reading.context, seq)
            for reading, seq in zip(readings, seqs, strict=True)
        ]
        if added:
            fields = {name: [getattr(c, name) for c in added] for name in Context.__struct_fields__}
            tx.append("sensor_contexts", {"id": list(added.values()), **fields})
            tx.after_commit(lambda: self._remember(added))
        return ids

    def _remember(self, context_ids: dict[Context, int]) -> None:
        self._context_ids.update(context_ids)
        if len(self._context_ids) > MAX_CACHED_CONTEXTS:
            self._context_ids.clear()


def _was_in_backlog(tx: Tx, upload: Upload) -> NDArray[np.bool_]:
    if not upload.has_backlog:
        return np.zeros(len(upload.readings), bool)
    keys = as_keys(upload.keys)
    return _among(keys, note_backlog(tx, upload.readings[0].context.device_id, keys[1:]))


def _among(keys: Keys, some: set[int]) -> NDArray[np.bool_]:
    return np.isin(keys, np.fromiter(some, np.uint64))


def _receipt(readings: list[SensorReading], is_new: list[bool]) -> Receipt:
    ids = [reading.batch_id for reading in readings]
    if all(is_new):
        return Receipt(ids, [])
    return Receipt(list(compress(ids, is_new)), list(compress(ids, [not new for new in is_new])))


def _other_measurements(readings: Sequence[SensorReading]) -> list[Measurement]:
    return [
        Measurement(
            reading.context.device_id,
            datetime.fromtimestamp(reading.timestamp_ms / 1000, UTC),
            metric_name(name),
            float(value),
            SOURCE,
        )
        for reading in readings
        for name, value in (reading.other_values or {}).items()
        if isinstance(value, float | bool)
    ]
