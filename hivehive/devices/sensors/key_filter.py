"""A Bloom filter over 64-bit keys, for whole arrays at a time."""

import numpy as np
from numpy.typing import NDArray

Keys = NDArray[np.uint64]

MIN_WORDS = 2**15
MAX_WORDS = 2**22  # 32 MB
# Up to this load, about one new key in 100,000 is taken for a known one.
KEYS_PER_WORD = 2
KEYS_AT_ONCE = 4096  # Their words stay in the processor's cache.

_MIXERS = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0xD6E8FEB86659FD93], np.uint64)


class KeyFilter:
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
