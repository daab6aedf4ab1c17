"""Histories that were stored before readings had log-odds. A letter is one day's reading."""

from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import duckdb
import pytest

from hivehive.core.db import Tx
from hivehive.core.migrations import known_migrations
from hivehive.hotels.history.changes import rebuild, stored_changes
from hivehive.hotels.history.rules import Correction, StatusChange

START = datetime(2026, 5, 1, 20, tzinfo=UTC)
STATES = {"e": "empty", "s": "sealed"}
HOTEL = {"module_id": "shed"}


def on(day) -> date | None:
    return None if day is None else START.date() + timedelta(day)


def add_photo(tx, day, letter, model, **more):
    photo = {"capture_id": day, "taken_at": START + timedelta(day), "day": on(day)}
    size = {"width": 1, "height": 1, "quality": "good", "model_version": model}
    tx.insert("analyses", photo | HOTEL | size | {"filename": f"{day}.jpg"})
    place = {"nest_id": 1, "x": 0, "y": 0, "radius": 0, "found": True}
    read = {"state": STATES[letter.lower()], "confidence": 0.97 if letter.isupper() else 0.7}
    tx.insert("detections", photo | place | read | more)


def upgraded(days, changes, word=None):
    """A change is its state, the day before it, its first day and the day that confirmed it."""
    tx, migrations = Tx(duckdb.connect(), print), known_migrations()
    [number] = [number for number, sql in migrations.items() if "old_detections" in sql]
    for earlier in range(1, number):
        tx.cursor.execute(migrations[earlier])
    name = {"id": 1, "bee_type": "resin", "nest_index": 1, "standing": "proven"}
    tx.insert("nests", HOTEL | name)
    for day, letter in enumerate(days):
        add_photo(tx, day, letter, model=f"old-{day // 3}")
    for state, before, first, second in changes:
        dated = on(first), first, on(before), before, on(second), second
        tx.insert("nest_changes", StatusChange(1, STATES[state], *dated, by_owner=False))
    if word:
        day, state = word
        at = START + timedelta(day)
        tx.insert("nest_corrections", Correction(1, 1, day, at, on(day), STATES[state], True, at))
    for later in range(number, max(migrations) + 1):
        tx.cursor.execute(migrations[later])
    return tx


def story(tx, zone=UTC):
    rebuild(tx, "shed", zone)
    return [
        (c.state[0], c.previous_capture_id, c.capture_id, c.confirmed_capture_id)
        for c in stored_changes(tx, [1])[1]
    ]


@pytest.mark.parametrize(
    ("days", "changes", "word"),
    [
        ("EEsSSEE", [("e", None, 0, 1), ("s", 1, 3, 4), ("e", 4, 5, 6)], None),
        ("EESSEE", [("e", None, 0, 1)], None),
        ("EESSSS", [("e", None, 0, 1), ("s", 1, 2, None)], None),
        ("EESSSSS", [("e", None, 0, 1), ("s", 1, 3, 5)], None),
        ("EESSSEESS", [("e", None, 0, 3), ("s", 6, 7, 8)], (3, "e")),
    ],
)
def test_a_stored_history_stands_in_any_time_zone(days, changes, word):
    tx = upgraded(days, changes, word)
    assert story(tx) == story(tx, ZoneInfo("Pacific/Auckland")) == changes


def test_an_old_photo_can_be_deleted_and_an_old_correction_taken_back():
    tx = upgraded("EEESS", [("e", None, 0, 1)], (4, "e"))
    tx.run("DELETE FROM detections WHERE capture_id = 2")
    assert story(tx) == [("e", None, 0, 4)]
    tx.run("DELETE FROM nest_corrections")
    assert story(tx) == [("e", None, 0, 1), ("s", 1, 3, 4)]


@pytest.mark.parametrize(
    ("new", "expected"),
    [([-1, -1], []), ([6, 6], [("s", 1, 2, None)]), ([-8, 6, 6], [("s", 2, 3, 4)])],
)
def test_new_odds_make_no_jump_against_old_readings(new, expected):
    tx = upgraded("EE", [("e", None, 0, 1)])
    for day, log_odds in enumerate(new, 2):
        add_photo(tx, day, "E", "new", log_odds=log_odds)
    assert story(tx)[1:] == expected
