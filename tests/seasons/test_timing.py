import random
from datetime import date, timedelta
from statistics import fmean

import pytest

from hivehive.seasons.timing import timing, turnbull

NEW_YEAR = date(2026, 1, 1)


def test_turnbull_gives_the_example_of_fay_and_shaw():
    masses = turnbull([(2, 3), (5, 6), (1, 7), (1, 7), (9, 12), (8, 10), (10, 13)])
    assert [(mass.after, mass.by) for mass in masses] == [(2, 3), (5, 6), (9, 10), (10, 12)]
    assert [mass.share for mass in masses] == pytest.approx([2 / 7, 2 / 7, 3 / 14, 3 / 14])


def simulated_season(chance):
    """20 to 60 events in a wave that may trail off, and photos that are 7 to 21 days apart."""
    spread, shape = chance.uniform(5, 15), chance.choice([3, 8, 100])
    count, start = chance.randint(20, 60), chance.uniform(90, 130)
    waves = (chance.gammavariate(shape, spread / shape**0.5) for _ in range(count))
    events = sorted(round(start + wave - spread * shape**0.5) for wave in waves)
    photos = [events[0] - chance.randint(15, 35)]
    while photos[-1] < events[-1]:
        photos.append(photos[-1] + chance.randint(7, 21))
    seen = [(max(p for p in photos if p < e), min(p for p in photos if p >= e)) for e in events]
    return events, [tuple(NEW_YEAR + timedelta(day) for day in pair) for pair in seen]


def test_photos_two_weeks_apart_give_the_median_within_two_days():
    chance, errors, first_sightings = random.Random(1), [], []
    for _ in range(400):
        events, intervals = simulated_season(chance)
        for milestone in (found := timing(intervals)).milestones:
            rank = -(-milestone.percent * len(events) // 100) - 1
            truth = NEW_YEAR + timedelta(events[rank])
            assert (
                milestone.low <= milestone.earliest <= truth <= milestone.latest <= milestone.high
            )
            if milestone.percent == 50:
                errors.append(abs((milestone.date - truth).days))
                first_sightings.append((milestone.latest - truth).days)
        assert found.verdict == "good"
    print(f"mean error {fmean(errors):.2f} days; by first sightings {fmean(first_sightings):.2f}")
    assert fmean(errors) < 2


def test_any_intervals_give_ordered_dates_within_their_bounds():
    chance = random.Random(2)
    for _ in range(100):
        starts = [NEW_YEAR + timedelta(chance.randint(0, 40)) for _ in range(chance.randint(5, 15))]
        found = timing([(day, day + timedelta(chance.choice([0, 1, 5, 25]))) for day in starts])
        dates = [milestone.date for milestone in found.milestones]
        assert dates == sorted(dates)
        assert all(m.low <= m.earliest <= m.date <= m.latest <= m.high for m in found.milestones)
