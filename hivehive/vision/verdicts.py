"""From the networks' numbers to what is said of a hole. What is doubtful is undetermined."""

from dataclasses import dataclass

import numpy as np

from hivehive.vision.holes import PLUGS, Reading, State
from hivehive.vision.neighbours import Floats

# A verdict is the probability of each of these and that of being a hole at all.
STATES: tuple[State, ...] = ("empty", "sealed", "undetermined")
IS_HOLE = len(STATES)
VERDICT_LENGTH = IS_HOLE + 1
# Findings are logits to add to a verdict's, then the probability of each plug, then the roundness.
FINDINGS_LENGTH = VERDICT_LENGTH + len(PLUGS) + 1

UNREADABLE = Reading("undetermined", 1.0)

_LEAST_CONFIDENCE = 0.6
_LEAST_PLUG_CONFIDENCE = 0.6
_BEYOND_DOUBT = 0.95


@dataclass(frozen=True, slots=True)
class Verdict:
    reading: Reading
    score: float
    roundness: float | None = None

    @property
    def is_plainly_open(self) -> bool:
        is_empty = self.reading.state == "empty"
        return is_empty and min(self.reading.confidence, self.score) >= _BEYOND_DOUBT


def of_comparer(verdict: Floats) -> Verdict:
    return Verdict(_reading(verdict[:IS_HOLE]), float(verdict[IS_HOLE]))


def of_both(verdict: Floats, findings: Floats) -> Verdict:
    """Two differently made readers err in different places, so their odds are multiplied."""
    odds = verdict * np.exp(findings[:VERDICT_LENGTH].clip(-30, 30))
    reading = _reading(odds[:IS_HOLE] / odds[:IS_HOLE].sum(), findings[VERDICT_LENGTH:-1])
    score = odds[IS_HOLE] / (odds[IS_HOLE] + 1 - verdict[IS_HOLE])
    return Verdict(reading, float(score), float(findings[-1]))


def of_proposal(reading: Reading, score: float) -> Reading:
    """A knot or a stain looks like a plug, so a seal in what may be no hole is doubtful."""
    if reading.state == "sealed" and reading.confidence * score < 0.5:
        return Reading("undetermined", 1 - reading.confidence * score)
    return reading


def _reading(states: Floats, plugs: Floats | None = None) -> Reading:
    state, confidence = STATES[int(states.argmax())], float(states.max())
    if state != "undetermined" and confidence < _LEAST_CONFIDENCE:
        return Reading("undetermined", 1 - confidence)
    if state == "sealed" and plugs is not None and plugs.max() >= _LEAST_PLUG_CONFIDENCE:
        return Reading(state, confidence, PLUGS[int(plugs.argmax())])
    return Reading(state, confidence)
