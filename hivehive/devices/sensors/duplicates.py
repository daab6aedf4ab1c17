"""Telling whether a reading is already stored. All of this runs on the writer's thread.

An index on the readings would outgrow a Pi's memory, and a scan grows with the table. So a Bloom
filter clears nearly every new key at a fixed cost, and the table is asked only about the rest.
The table has the last word, so a rollback or a deleted device needs no undoing here.

For 100 keys on one x86 core, the filter takes 0.04 ms. A query takes 2.5 ms at least, as long as a
commit. Among 5 million readings it takes 3 ms for the newest rows or a span of time, and 30 ms for
all of them.

A key's age is measured in the station's running time, which no jump of the wall clock can hasten.
"""

import numpy as np
from numpy.typing import NDArray

from hivehive.core.clock import Clock
from hivehive.core.db import Tx

Keys = NDArray[np.uint64]

MIN_WORDS = 2**15
MAX_WORDS = 2**22  # 32 MB
# Up to this load, about one new key in 100,000 is taken for a known one.
KEYS_PER_WORD = 2
KEYS_AT_ONCE = 4096  # Their words stay in the processor's cache.

_MIXERS = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0xD6E8FEB86659FD93], np.uint64)


class BloomFilter:
    """Never misses a key that was added. A key sets four bits in each of three words."""

    def __init__(self, expected: int) -> None:
        words = min(max(1 << expected.bit_length(), MIN_WORDS), MAX_WORDS)
        self._words = np.zeros(words, np.uint64)
        self._shift = np.uint64(65 - words.bit_length())
        self._room = KEYS_PER_WORD * max(words, expected)
        # For each 12-bit number, a word with the two bits set that its halves name.
        halves = np.arange(4096, dtype=np.uint64)
        self._two_bits = np.uint64(1) << (halves >> 6) | np.uint64(1) << (halves & 63)

    @property
    def is_crowded(self) -> bool:
        return self._room < 0

    def add(self, keys: Keys) -> None:
        for start in range(0, len(keys), KEYS_AT_ONCE):
            places, bits = self._bits_of(keys[start : start + KEYS_AT_ONCE])
            # Where two keys share a word only one is written, yet this beats `bitwise_or.at`.
            while places.size:
                self._words[places] |= bits
                was_lost = self._words[places] & bits != bits
                places, bits = places[was_lost], bits[was_lost]
        self._room -= len(keys)

    def may_hold(self, keys: Keys) -> NDArray[np.bool_]:
        places, bits = self._bits_of(keys)
        return np.asarray((self._words[places] & bits == bits).all(axis=0))

    def _bits_of(self, keys: Keys) -> tuple[NDArray[np.int64], Keys]:
        mixed = _MIXERS[:, None] * keys
        picks = mixed.view(np.int64)
        bits = self._two_bits[picks >> 18 & 4095] | self._two_bits[picks >> 30 & 4095]
        return (mixed >> self._shift).view(np.int64), bits


REMEMBER_S = 30 * 86400
NEWEST_ROWS = 50_000
LOAD_ROWS = 500_000
# Several units may share a name, each with a backlog of 45.
BACKLOG_KEYS = 500


def as_keys(packed: bytes) -> Keys:
    return np.frombuffer(packed, "<u8")


class DuplicateFilter:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._opened_at = clock.monotonic()
        self._earlier_runs_s: int | None = None
        self._next_seq = 1
        self._filter = BloomFilter(0)
        # Readings that the filter has yet to learn. It learns them in steps, so no write stalls.
        self._unloaded = range(0)

    def running_s(self) -> int:
        return (self._earlier_runs_s or 0) + int(self._clock.monotonic() - self._opened_at)

    def catch_up(self, tx: Tx) -> bool:
        """Take a step towards a complete filter with room in it; gives whether that is reached."""
        if self._earlier_runs_s is None:
            [(last_seq, last_s)] = tx.rows("SELECT max(seq), max(running_s) FROM sensor_readings")
            self._next_seq = (last_seq or 0) + 1
            self._renew_filter(tx, oldest_s=(last_s or 0) + self._oldest_s())
            self._earlier_runs_s = last_s or 0
        elif self._filter.is_crowded:
            self._renew_filter(tx, self._oldest_s())
        if step := self._unloaded[:LOAD_ROWS]:
            sql = "SELECT key FROM sensor_readings WHERE seq >= ? AND seq < ?"
            self._filter.add(tx.columns(sql, step.start, step.stop)["key"])
            self._unloaded = self._unloaded[LOAD_ROWS:]
        return not self._unloaded

    def known(self, tx: Tx, keys: Keys, times_ms: NDArray[np.int64]) -> set[int]:
        """Those of the keys that are stored, looking first where a retry is likely to be."""
        is_complete = self.catch_up(tx)
        suspects = self._filter.may_hold(keys)
        found = set() if is_complete else self._find(tx, keys, f"seq >= {self._unloaded.start}")
        if suspects.any():
            times = times_ms[suspects]
            missing = set(keys[suspects].tolist())
            for place in (
                f"seq >= {self._next_seq - NEWEST_ROWS}",
                f"ts BETWEEN epoch_ms({times.min()}) AND epoch_ms({times.max()})",
                "true",
            ):
                if missing := missing - found:
                    found |= self._find(tx, np.fromiter(missing, np.uint64), place)
        return found

    def add(self, keys: Keys) -> range:
        """Remember keys that `known` did not know, and give a seq for each."""
        self._filter.add(keys)
        self._next_seq += len(keys)
        return range(self._next_seq - len(keys), self._next_seq)

    def _find(self, tx: Tx, keys: Keys, place: str) -> set[int]:
        wanted = {"key": keys}  # noqa: F841 - DuckDB finds it by its name
        rows = tx.cursor.execute(
            f"""SELECT key FROM sensor_readings WHERE running_s >= {self._oldest_s()}
                AND {place} AND key IN (SELECT key FROM wanted)"""
        )
        return {key for (key,) in rows.fetchall()}

    def _renew_filter(self, tx: Tx, oldest_s: int) -> None:
        sql = "SELECT min(seq), count(*) FROM sensor_readings WHERE running_s >= ?"
        [(first_seq, count)] = tx.rows(sql, oldest_s)
        self._filter = BloomFilter(count)
        self._unloaded = range(first_seq or self._next_seq, self._next_seq)

    def _oldest_s(self) -> int:
        """The running time of the oldest reading that is still remembered."""
        return self.running_s() - REMEMBER_S - 1


def note_backlog(tx: Tx, device_id: str, keys: Keys) -> set[int]:
    """Remember a backlog's keys, and give those remembered before.

    The firmware resends its backlog until it reboots, which may be long after the 30 days.
    """
    stored = tx.value("SELECT backlog FROM sensor_devices WHERE device_id = ?", device_id) or b""
    before, sent = as_keys(stored).tolist(), keys.tolist()
    if not set(sent) <= set(before):
        kept = np.array(list(dict.fromkeys(sent + before))[:BACKLOG_KEYS], "<u8")
        sql = "UPDATE sensor_devices SET backlog = ? WHERE device_id = ?"
        tx.run(sql, kept.tobytes(), device_id)
    return set(before)
