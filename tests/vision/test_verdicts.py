import numpy as np
import pytest

from hivehive.vision.holes import Analysis, Detection, Hole, Label, Reading
from hivehive.vision.quality import advice
from hivehive.vision.verdicts import of_both, of_comparer, of_proposal
from tools.evaluation.hotels import outcomes

EVEN = np.array([0.5, 0.5, 0, 0.5], np.float32)


def findings(sealed=0.0, plugs=(0.9, 0.05, 0.05)):
    return np.array([0, sealed, 0, 0, *plugs, 0.8], np.float32)


def hole(x, state="empty", plug=None, radius=10, roundness=1.0):
    found = Detection(x, 0, radius, 1, roundness=roundness)
    return Hole.of(found, Reading(state, 0.8, plug), Label("orchard", 1))


def test_a_hole_in_doubt_is_undetermined():
    assert of_comparer(EVEN).reading.state == "undetermined"
    assert of_both(EVEN, findings()).reading.state == "undetermined"


@pytest.mark.parametrize(
    ("sealed", "plugs", "state", "plug"),
    [
        (3, (0.1, 0.8, 0.1), "sealed", "leaf"),
        (3, (0.4, 0.3, 0.3), "sealed", None),
        (-3, (0.9, 0.05, 0.05), "empty", None),
    ],
)
def test_only_a_seal_of_clear_material_has_a_plug(sealed, plugs, state, plug):
    reading = of_both(EVEN, findings(sealed, plugs)).reading
    assert (reading.state, reading.plug) == (state, plug)


@pytest.mark.parametrize(
    ("read", "score", "state"),
    [("sealed", 0.95, "sealed"), ("sealed", 0.5, "undetermined"), ("empty", 0.5, "empty")],
)
def test_a_seal_in_what_may_be_no_hole_is_undetermined(read, score, state):
    assert of_proposal(Reading(read, 0.9), score).state == state


@pytest.mark.parametrize(
    ("analysis", "words"),
    [
        (Analysis("small", ()), "Go closer"),
        (Analysis("good", (hole(0, radius=4),)), "Go closer"),
        (Analysis("slanted", ()), "straight in front"),
        (Analysis("good", (hole(0, roundness=0.55),)), "straight in front"),
        (Analysis("blurred", ()), "focus"),
        (Analysis("good", ()), "fill the picture"),
    ],
)
def test_advice_says_what_to_do(analysis, words):
    assert words in advice(analysis)


def test_the_scorer_counts_every_kind_of_mistake():
    labels = [(0, 0, 10, "mud"), (50, 0, 10, "bee"), (100, 0, 10, "leaf"), (150, 0, 10, "maybe")]
    found = [hole(2, "sealed", "resin"), *(hole(x, "sealed") for x in (50, 150, 200, 300))]
    assert sorted(outcomes(labels, [(290, -5, 310, 5)], found)) == [
        *("false hole", "false seal", "false seal", "found", "found", "missed"),
        *("plug missed", "seal called", "seal missed"),
    ]
