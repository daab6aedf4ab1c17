"""What went wrong with the meter lately."""

import logging
from collections import Counter, deque
from typing import Literal

import msgspec

from hivehive.core.clock import Clock, iso_millis
from hivehive.core.counters import Counters
from hivehive.core.wording import Message

log = logging.getLogger(__name__)

FaultType = Literal[
    "ConnectionLost", "SerialTimeout", "MalformedResponse", "MeterRestarted", "MeterError"
]

MAX_LISTED = 20
_SLOT_S = 600
_SLOTS_A_DAY = 86400 // _SLOT_S


class MeterFault(Exception):
    def __init__(self, kind: FaultType, message: str) -> None:
        super().__init__(message)
        self.kind = kind
        self.message = message


class Fault(msgspec.Struct):
    """`recovered` once a sample has arrived since."""

    timestamp: str
    type: FaultType
    message: Message
    recovered: bool = False


class FaultLog:
    """Counts every fault of the last day, and lists the newest."""

    def __init__(self, clock: Clock, counters: Counters) -> None:
        self._clock = clock
        self._counters = counters
        self._newest: deque[tuple[int, Fault]] = deque(maxlen=MAX_LISTED)
        self._counts: Counter[int] = Counter()
        self.unresolved: Fault | None = None

    def note(self, kind: FaultType, message: str) -> None:
        """An outage is one fault, however often the same attempt fails."""
        if self.unresolved and self.unresolved.message == message:
            return
        slot = self._slot()
        if kind != "MalformedResponse":  # A noisy cable would flood the log.
            log.warning("Light meter: %s", message)
        self.unresolved = Fault(iso_millis(self._clock.now()), kind, message)
        self._newest.append((slot, self.unresolved))
        self._counts[slot] += 1
        self._counters.add("light_meter_faults")
        self._forget_old()

    def recover(self) -> None:
        if self.unresolved:
            self.unresolved = None
            for _, fault in self._newest:
                fault.recovered = True

    def of_last_day(self) -> tuple[int, list[Fault]]:
        """How many there were, and the newest of them, oldest first."""
        self._forget_old()
        return self._counts.total(), [fault for slot, fault in self._newest if slot in self._counts]

    def _slot(self) -> int:
        return int(self._clock.monotonic() // _SLOT_S)

    def _forget_old(self) -> None:
        horizon = self._slot() - _SLOTS_A_DAY
        for slot in [slot for slot in self._counts if slot < horizon]:
            del self._counts[slot]
