"""Revising only what a photo unsettles, from a short window, equals deriving everything anew."""

import random
from datetime import UTC, datetime, timedelta

from hivehive.hotels.history.changes import revise, unsettled_by
from hivehive.hotels.history.rules import Correction

START = datetime(2026, 5, 1, tzinfo=UTC)
NESTS = range(1, 41)


def season(rng, photos):
    """Times with readings: spells of a state, with misreadings and gaps, mostly in order."""
    times = sorted({(rng.randrange(photos // 2) * 4, rng.randrange(21, 27)) for _ in range(photos)})
    states, shown = dict.fromkeys(NESTS, "empty"), []
    for day, hour in times:
        states |= {n: rng.choice(["empty", "sealed"]) for n in NESTS if rng.random() < 0.2}
        readings = {n: state for n, state in states.items() if rng.random() < 0.85}
        readings |= {n: rng.choice(["empty", "sealed"]) for n in NESTS if rng.random() < 0.15}
        shown.append((START + timedelta(day, hours=hour), readings))
    return sorted(shown, key=lambda photo: photo[0] + timedelta(rng.choice([0, 0, 0, 0, 3, 30])))


def arrive(tx, rng, capture_id, at, readings):
    tx.run(
        """INSERT INTO detections
           SELECT ?, unnest(?), ?, ?, 0, 0, 0, true, unnest(?), 0.9, NULL, 0, unnest(?), 0, 0""",
        *(capture_id, list(readings), at, at.date(), list(readings.values())),
        [float((state == "sealed") == (rng.random() < 0.8)) for state in readings.values()],
    )
    revise(tx, unsettled_by(tx, 1, readings, at, at.date()), at.date())
    if rng.random() < 0.4:
        nest, state = rng.choice(NESTS), rng.choice(["empty", "sealed", "undetermined"])
        word = Correction(
            capture_id, nest, capture_id, at, at.date(), state, rng.random() < 0.5, at
        )
        tx.insert("nest_corrections", word)
        revise(tx, [nest])


async def test_the_short_way_equals_the_long(hive):
    def play(tx):
        rng = random.Random(1)
        tx.run(
            """INSERT INTO nests (id, module_id, layout_id, bee_type, nest_index, standing)
               SELECT unnest(?), '', 1, 'resin', 1, 'proven'""",
            list(NESTS),
        )
        for capture_id, (at, readings) in enumerate(season(rng, 30)):
            arrive(tx, rng, capture_id, at, readings)
        assert tx.value("SELECT count(*) FROM nest_changes") > 2 * len(NESTS)
        return revise(tx, NESTS)

    assert await hive.store.write(play) is None
