"""A photo is a letter: E empty, S sealed, e and s the same but doubtful, a dot unseen.

With spaces, each word is a day. A list gives each day's log-odds.
"""

import random
from datetime import UTC, date, datetime, timedelta
from itertools import pairwise

import numpy as np
import pytest

from hivehive.hotels.history.rules import READING, Correction, history

START = datetime(2026, 12, 28, tzinfo=UTC)
STATES = {"e": "empty", "s": "sealed"}


ODDS = {"E": -8, "e": -1, "s": 1, "S": 6}


def readings(days, models="", small=False):
    if isinstance(days, str):
        words = days.split() if " " in days else days
        days = [[ODDS[letter] for letter in word.strip(".")] for word in words]
    rows = []
    for day, photos in enumerate(days):
        for hour, log_odds in enumerate(np.atleast_1d(photos)):
            at, model = START + timedelta(day, hours=hour), int(models[day : day + 1] or 0)
            rows.append((at.timestamp(), at.toordinal(), len(rows), log_odds, model, small))
    return np.array(rows[::-1], READING)


def said(day, state, retroactive=False):
    at = START + timedelta(day)
    return Correction(day, 1, 0, at, at.date(), STATES[state], retroactive, at)


def story(days, *corrections, **how):
    """Like "e0 s1-3": found empty on day 0; last empty on day 1 and sealed on day 3."""

    def number(day: date):
        return (day - START.date()).days

    return " ".join(
        f"{c.state[0]}{f'{number(c.previous_day)}-' if c.previous_day else ''}{number(c.day)}"
        + "?" * c.is_pending
        for c in history(1, readings(days, **how), corrections)
    )


@pytest.mark.parametrize(
    ("days", "expected"),
    [
        ("...", ""),
        ("E", "e0"),
        (".SS", "s1"),
        ("EES", "e0 s1-2?"),
        ("EESS", "e0 s1-2"),
        ("EE..S..S", "e0 s1-4"),
        ("EESEE", "e0"),
        ("EESESS", "e0 s3-4"),
        ("ESESESE", "e0"),
        ("ESS", "e0 s0-1"),
        ("sEE", "e1"),
        ("ssEE", "e2"),
        ("ss", ""),
        ("eSS", "e0 s0-1"),
        ("SSEE", "s0 e1-2"),
        ("EESSEESSE", "e0 s1-2 e3-4 s5-6 e7-8?"),
        ("SE E", "s0 e0-0"),
        ("E SSS", "e0 s0-1?"),
        ("E EEES", "e0 s1-1?"),
        ("E EEES S S", "e0 s1-1"),
        ("E ES S", "e0 s1-1"),
        ("E ESE EESE", "e0"),
        ("E ESESS S", "e0 s1-1"),
        ("E EEES EEES EEES E", "e0"),
        ("E EEES SEEE E", "e0"),
    ],
)
def test_a_change_needs_two_days_and_is_dated_to_the_first(days, expected):
    assert story(days) == expected


@pytest.mark.parametrize(
    ("days", "corrections", "expected"),
    [
        ("EES", [said(2, "s")], "e0 s1-2"),
        ("EESEE", [said(2, "s")], "e0 s1-2 e2-3"),
        ("EEEEEE", [said(2, "s")], "e0 s1-2"),
        ("EEEESEEE", [said(2, "s")], "e0 s1-2"),
        ("EEEESSEE", [said(2, "s")], "e0 s1-2 e5-6"),
        ("EEEE", [said(2, "s", True)], "s0"),
        ("EESSESSS", [said(6, "e", True)], "e0"),
        ("EESSSS", [said(4, "e")], "e0 s1-2 e3-4"),
        ("EESESS", [said(2, "e", True)], "e0 s3-4"),
        ("EEEEEEE", [said(2, "s"), said(5, "e")], "e0 s1-2 e4-5"),
        ("....", [said(1, "s")], "s1"),
        ("EESSS", [said(4, "s")], "e0 s1-2"),
        ("ESSSSSSSEESSSS", [said(1, "e")], "e0 s9-10"),
        ("EEEEEEE", [said(2, "s"), said(5, "e", True)], "e0 s1-2 e2-3"),
        ([-9, -9, -4, -4, -4, -10, -10], [said(2, "s")], "e0 s1-2 e4-5"),
    ],
)
def test_the_owner_outranks_a_misreading_for_as_long_as_it_lasts(days, corrections, expected):
    assert story(days, *corrections) == expected


@pytest.mark.parametrize(
    ("days", "expected"),
    [
        pytest.param([-9, -9, -1, -1], "e0 s1-2", id="a dark plug"),
        pytest.param([-2, -2, 2, 2], "e0", id="a pale bore in a new light"),
        pytest.param([-12, -12, -4, -4], "e0", id="a black bore in a new light"),
        pytest.param([-9, -9, 8, 8, 1, 1, 8], "e0 s1-2", id="a plug in the shade"),
        pytest.param([-8, -8, -1, -1, -5, -5], "e0 s1-2 e3-4", id="a dark plug is opened"),
        pytest.param([-9, -9, -1, -1, 3, 3, 3, 3, 3, 3], "e0 s1-2", id="a plug dries"),
        pytest.param([-8, -1.5, 6, 6, 6], "e0 s1-2", id="neighbours are sealed first"),
        pytest.param([-9, -9, -2.5, -1, -1, -1], "e0 s1-2", id="a plug is faint at first"),
        pytest.param([-8, -8, 6, -8, 6, 6, 6], "e0 s3-4", id="a bee comes before the plug"),
        pytest.param([-8, 1, *[-8] * 6, 1, 1, -8, -8], "e0", id="the sun comes back for two days"),
        pytest.param([-8, 1, *[-8] * 6, 1, 1, 1], "e0 s7-8", id="a plug in a sunny hole"),
    ],
)
def test_a_change_is_a_jump_against_the_holes_own_past(days, expected):
    assert story(days) == expected


def test_a_plug_that_grows_over_three_weeks_is_one_sealing():
    found, sealed = history(1, readings([*[-9] * 9, *np.linspace(-9, 7, 21), 7]), [])
    assert (found.state, sealed.is_event) == ("empty", True)
    assert 15 <= (sealed.day - START.date()).days <= 23


@pytest.mark.parametrize(
    "days",
    [
        pytest.param("EEEEE EESSE EESSE EESSE", id="the sun shines in every afternoon"),
        pytest.param("EEEEE EEEES SEEES SEEES SEEEE", id="a bee sleeps in the entrance"),
    ],
)
def test_what_comes_at_one_time_of_day_is_never_confirmed(days):
    photos = readings(days)
    for newest in range(len(photos)):
        assert not any(change.is_event for change in history(1, photos[newest:], []))


@pytest.mark.parametrize(
    ("days", "expected"),
    [("SS", ""), ("EE", "e0"), ("SSEE", "s0 e1-2"), ("SEE", "e1"), ("eeSS", "e0 s1-2")],
)
def test_a_small_hole_is_never_found_sealed_but_its_changes_count(days, expected):
    assert story(days, small=True) == expected


@pytest.mark.parametrize(
    ("days", "models", "expected"),
    [
        ([-9, -9, -1, -1], "0011", "e0"),
        ("EESSSS", "001111", "e0 s1-2?"),
        ("EEESS", "00111", "e0 s2-3"),
        ("EESS", "0001", "e0 s1-2"),
        ("EESSEESSEE", "1111001111", "e0 s1-2 e7-8"),
    ],
)
def test_odds_are_compared_only_with_those_of_the_same_model(days, models, expected):
    assert story(days, models=models) == expected


@pytest.mark.parametrize("seed", range(5))
def test_any_facts_give_alternating_changes_on_days_that_follow_each_other(seed):
    rng = random.Random(seed)
    for _ in range(300):
        levels = [rng.choice([-8, -3, 1, 7]) for _ in range(5)]
        days = [[rng.gauss(levels[d // 3], 2) for _ in range(rng.randrange(4))] for d in range(15)]
        photos = readings(days, "".join(sorted(rng.choices("0001", k=15))))
        words = [
            said(rng.randrange(15), rng.choice("es"), rng.random() < 0.5)
            for _ in range(rng.randrange(3))
        ]
        changes = history(1, photos, words)
        assert changes == history(1, photos[::-1], words)
        assert not any(change.previous_day for change in changes[:1])
        for before, change in pairwise(changes):
            assert before.state != change.state and not before.is_pending
            assert before.day <= change.previous_day <= change.day
            assert before.day < change.day or not before.previous_day
            assert change.by_owner or change.day < (change.confirmed_day or date.max)
