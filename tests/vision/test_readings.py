import numpy as np
import pytest
from PIL import Image, ImageDraw

from hivehive.vision.holes import Analysis, Detection, Hole, Label, Reading
from hivehive.vision.model import reading_of
from hivehive.vision.photo import Photo
from hivehive.vision.quality import advice
from tools.evaluation.hotels import outcomes


def hole(x, state="empty", plug=None, radius=10, doubt=None):
    reading = Reading(state, 0.8, plug, doubt=doubt)
    return Hole.of(Detection(x, 30, radius, 1), reading, Label("orchard", 1))


def row(**details):
    return tuple(hole(50 * at + 30, **details) for at in range(9))


@pytest.mark.parametrize(
    ("states", "is_small", "state", "doubt"),
    [
        ((3, 0, 0), False, "empty", None),
        ((3, 0, 0), True, "empty", None),
        ((0, 3, 0), False, "sealed", None),
        ((0, 3, 0), True, "undetermined", "small"),
        ((0, 0, -3), False, "undetermined", "unsure"),
        ((0, 1, 3), False, "undetermined", "hidden"),
        ((0, 1, 3), True, "undetermined", "hidden"),
    ],
)
def test_a_doubt_is_named_and_the_odds_are_still_given(states, is_small, state, doubt):
    reading = reading_of(np.array(states), np.zeros(3), 1, is_small=is_small)
    assert (reading.state, reading.doubt, reading.log_odds) == (state, doubt, states[1] - states[0])


@pytest.mark.parametrize(
    ("sealed", "plugs", "plug"),
    [(3, (0, 2, 0), "leaf"), (3, (0.3, 0, 0), None), (-3, (3, 0, 0), None)],
)
def test_only_a_seal_of_clear_material_has_a_plug(sealed, plugs, plug):
    assert reading_of(np.array([0, sealed, -5]), np.array(plugs), 1, is_small=False).plug == plug


@pytest.mark.parametrize(
    ("sealed", "score", "state"),
    [(1, 0.999, "sealed"), (6, 0.6, "sealed"), (1, 0.8, "undetermined"), (-3, 0.5, "empty")],
)
def test_a_faint_seal_in_what_may_be_no_hole_is_undetermined(sealed, score, state):
    assert reading_of(np.array([0, sealed, -5]), np.zeros(3), score, is_small=False).state == state


def photo_of_row(roundness):
    image, across, down = (
        Image.new("RGB", (470, 60), "tan"),
        10 * roundness**0.5,
        10 / roundness**0.5,
    )
    for h in row():
        ImageDraw.Draw(image).ellipse((h.x - across, 30 - down, h.x + across, 30 + down), "black")
    return Photo.of(image)


@pytest.mark.parametrize(
    ("analysis", "roundness", "words"),
    [
        (Analysis("small", ()), 1, "Go closer"),
        (Analysis("good", row(radius=8)), 1, "too small to tell which are sealed. Go closer"),
        (
            Analysis("good", (*row(), hole(0, radius=6, doubt="small"))),
            1,
            "Some holes are too small",
        ),
        (Analysis("slanted", ()), 1, "straight in front"),
        (Analysis("good", row()), 0.5, "straight in front"),
        (Analysis("blurred", ()), 1, "focus"),
        (Analysis("good", ()), 1, "fill the picture"),
    ],
)
def test_advice_says_what_to_do(analysis, roundness, words):
    assert words in advice(photo_of_row(roundness), analysis)


def test_a_good_photo_needs_no_advice():
    assert advice(photo_of_row(0.8), Analysis("good", row())) is None


def test_the_scorer_counts_every_kind_of_mistake():
    labels = [
        (0, 30, 10, "mud"),
        (50, 30, 10, "bee"),
        (100, 30, 10, "leaf"),
        (150, 30, 10, "maybe"),
    ]
    found = [hole(2, "sealed", "resin"), *(hole(x, "sealed") for x in (50, 150, 200, 300))]
    assert sorted(outcomes(labels, [(290, 25, 310, 35)], found)) == [
        *("false hole", "false seal", "false seal", "found", "found", "missed"),
        *("plug missed", "seal called", "seal missed"),
    ]
