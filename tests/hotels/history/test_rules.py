"""A day is a letter: E empty, S sealed, e and s the same without certainty, a dot unseen."""

from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest

from hivehive.hotels.history.rules import READING, Correction, history

START = datetime(2026, 12, 28, tzinfo=UTC)
STATES = {"e": "empty", "s": "sealed"}


def readings(days, tones):
    """A day of several photos is a word. A day's tone is a digit, in tenths."""
    rows = []
    for day, letters in enumerate(days.split() if " " in days else days):
        tone = (0, int(tones[day]) / 10, 0, 0) if tones else np.nan
        for hour, letter in enumerate(letters.strip(".")):
            at, confidence = START + timedelta(day, hours=hour), 0.99 if letter.isupper() else 0.85
            rows.append((at.timestamp(), at.toordinal(), 0, letter in "Ss", confidence, tone))
    return np.array(rows[::-1], READING)


def said(day, state, retroactive=False):
    at = START + timedelta(day)
    return Correction(day, 1, 0, at, at.date(), STATES[state], retroactive, at)


def story(days, *corrections, tones=""):
    """Like "e0 s1-3": found empty on day 0; last empty on day 1 and sealed on day 3."""

    def number(day: date):
        return (day - START.date()).days

    return " ".join(
        f"{c.state[0]}{f'{number(c.previous_day)}-' if c.previous_day else ''}{number(c.day)}"
        + "?" * c.is_pending
        for c in history(1, readings(days, tones), corrections)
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
        ("ssEE", "s0 e1-2"),
        ("EESSEESSE", "e0 s1-2 e3-4 s5-6 e7-8?"),
        ("SE E", "s0 e0-0"),
        ("E SSS", "e0 s0-1?"),
        ("E EEES S", "e0 s1-1"),
        ("E ESE EESE", "e0"),
        ("E ESESS S", "e0 s0-1"),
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
    ],
)
def test_the_owner_outranks_a_misreading_for_as_long_as_it_lasts(days, corrections, expected):
    assert story(days, *corrections) == expected


@pytest.mark.parametrize(
    ("days", "tones", "corrections", "expected"),
    [
        ("EESS", "0099", [], "e0 s1-2"),
        ("EESSSS", "001010", [], "e0 s1-2?"),
        ("EESSSS", "000900", [], "e0 s1-3?"),
        ("EESSSS", "000099", [], "e0 s1-4"),
        ("SSEEEE", "998989", [], "s0 e1-2?"),
        ("EESSEE", "000000", [], "e0"),
        ("sEE", "000", [], "e1"),
        ("EESS", "0000", [said(2, "s")], "e0 s1-2"),
    ],
)
def test_a_change_needs_the_hole_to_look_different(days, tones, corrections, expected):
    assert story(days, *corrections, tones=tones) == expected
