from datetime import date, timedelta

from tests.support.seasons import Plug, days, measure, plant


def two_years():
    """Ten mud plugs from 1 May 2025 on, one a day, which open from 11 April; and two of leaf."""
    mud = [Plug(n, date(2025, 5, 1 + n), date(2026, 4, 11 + n)) for n in range(10)]
    leaf = [Plug(n, date(2025, 7, n), material="leaf") for n in (20, 21)]
    again = [Plug(n, date(2026, 6, 1 + n), material="resin") for n in range(3)]
    return [*mud, *leaf, *again, Plug(30, date(2024, 6, 1), material=None)]


def dates(timing):
    return [milestone["date"] for milestone in timing["milestones"]]


async def test_a_season_has_its_totals_dates_and_occupancy(hive):
    await plant(hive, "shed", days(date(2025, 3, 1), date(2026, 6, 30)), two_years())
    await measure(hive, "shed", days(date(2025, 1, 1), date(2025, 12, 31)), lambda day: 15)

    first, second = (await hive.guest.json("/api/comparison"))["seasons"]

    assert (first["year"], first["holes"], first["isRunning"]) == (2025, 40, False)
    assert (first["foundSealed"], first["carriedOver"], first["sealedAtEnd"]) == (1, 0, 13)
    assert (first["sealing"]["events"], first["opening"]["verdict"]) == (12, "few")
    mud, leaf = first["byPlug"]
    assert dates(mud["sealing"]) == ["2025-05-01", "2025-05-05", "2025-05-09"]
    assert mud["sealing"]["milestones"][1]["degreeDays"] == 125 * 10
    assert (leaf["plug"], leaf["sealing"]["milestones"]) == ("leaf", [])
    at = first["occupancy"]["dates"].index("2025-05-03")
    assert {plug: counts[at] for plug, counts in first["occupancy"]["sealed"].items()} == {
        "mud": 3,
        "leaf": 0,
        "unknown": 1,
    }
    assert (second["carriedOver"], second["sealedAtEnd"], second["isRunning"]) == (13, 6, True)
    assert dates(second["opening"]) == ["2026-04-11", "2026-04-15", "2026-04-19"]
    assert [(one["plug"], one["opening"]["events"]) for one in second["byPlug"]] == [
        ("mud", 10),
        ("resin", 0),
    ]
    assert second["opening"]["milestones"][1]["degreeDays"] is None
    assert second["weather"]["gaps"] == [{"first": "2026-01-01", "last": "2026-06-30"}]


async def test_photos_months_apart_name_no_date(hive):
    photos = [date(2025, 3, 1) + timedelta(90 * n) for n in range(4)]
    await plant(hive, "shed", photos, two_years()[:10])

    season = await hive.guest.json("/api/modules/shed/seasons/2025")

    assert (season["sealing"]["verdict"], dates(season["sealing"])) == ("sparse", [None] * 3)
    middle = season["sealing"]["milestones"][1]
    assert (middle["earliest"], middle["latest"]) == ("2025-03-02", "2025-05-30")
    assert (season["events"][0]["after"], season["events"][0]["by"]) == ("2025-03-01", "2025-05-30")
    assert season["effort"]["longestGapDays"] == 90
