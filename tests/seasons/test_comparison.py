from datetime import date, timedelta

from tests.support.fleet import add_device
from tests.support.nests import Camera, KnowingModel
from tests.support.seasons import Plug, days, measure, plant

DAILY = days(date(2025, 3, 1), date(2026, 6, 30))


def two_years():
    """Ten mud plugs from 1 May 2025 on, one a day, which open from 11 April; and two of leaf."""
    mud = [Plug(n, date(2025, 5, 1 + n), date(2026, 4, 11 + n)) for n in range(10)]
    leaf = [Plug(n, date(2025, 7, n), material="leaf") for n in (20, 21)]
    again = [Plug(n, date(2026, 6, 1 + n), material="resin") for n in range(3)]
    return [*mud, *leaf, *again, Plug(30, date(2024, 6, 1), material=None)]


def dates(timing):
    return [milestone["date"] for milestone in timing["milestones"]]


async def test_a_season_has_its_totals_dates_and_occupancy(hive):
    await plant(hive, "shed", DAILY, two_years())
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


async def test_hotels_and_years_are_chosen_by_name(hive):
    await plant(hive, "shed", DAILY[::30], [], holes=3)
    await plant(hive, "wall", DAILY[-2:], [], holes=3, display_name="A wall")

    async def chosen(query):
        seasons = (await hive.guest.json(f"/api/comparison?{query}"))["seasons"]
        return [f"{season['moduleId']}:{season['year']}" for season in seasons]

    assert await chosen("") == ["wall:2026", "shed:2025", "shed:2026"]
    assert await chosen(f"hotels={await add_device(hive)}") == []
    assert await chosen("years=2026") == ["wall:2026", "shed:2026"]
    assert await chosen("hotels=shed&years=2025,1999") == ["shed:2025"]
    assert await chosen("seasons=shed:2026,wall:2026,shed:2026") == ["shed:2026", "wall:2026"]
    for path, status in [
        ("comparison?hotels=nobody", 404),
        ("comparison?seasons=wall:2025", 404),
        ("comparison?seasons=wall", 400),
        ("comparison?seasons=wall:2026&years=2026", 400),
        ("modules/wall/seasons/0", 404),
        ("modules/wall/daily-weather?start=0001-01-01&end=0001-01-02", 400),
        ("modules/wall/daily-weather?start=2020-01-01", 400),
        ("modules/wall/daily-weather?start=2026-07-02", 400),
    ]:
        await hive.guest.get(f"/api/{path}", expect=status)


async def test_a_kept_season_follows_photos_and_corrections(start_station, monkeypatch):
    model = KnowingModel()
    monkeypatch.setattr("hivehive.vision.model.Model", lambda *_: model)
    camera = Camera(await start_station(), model)

    async def seen():
        [season] = (await camera.hive.guest.json("/api/comparison"))["seasons"]
        plugs = [(one["plug"], one["sealing"]["events"]) for one in season["byPlug"]]
        return season["effort"]["photos"], season["unconfirmed"], plugs

    await camera.send(0)
    assert await seen() == (1, 0, [])
    await camera.send(1)
    assert await seen() == (2, 0, [])
    frame = await camera.send(2, {2: "mud"})
    assert await seen() == (3, 1, [])
    await camera.send(3, {2: "mud"})
    assert await seen() == (4, 0, [("unknown", 1)])
    await camera.hive.admin.patch(
        f"/api/nests/{frame['ids'][2]}", json={"plug": "Wool"}, expect=200
    )
    assert await seen() == (4, 0, [("other", 1)])


async def test_the_stations_totals_are_those_of_each_hotel(hive):
    await plant(hive, "shed", DAILY[::5], two_years())
    await plant(hive, "wall", DAILY[:460], two_years())  # Its last photo shows a new plug.

    for query in ("", "?year=2025", "?year=2026"):
        station = await hive.guest.json(f"/api/seasons{query}")
        each = [await hive.guest.json(f"/api/modules/{m}/season{query}") for m in ("shed", "wall")]
        assert [one["totals"] for one in station["modules"]] == [one["totals"] for one in each]
    assert (station["totals"]["sealings"], station["totals"]["census"]["unconfirmed"]) == (5, 1)
    newest = (await hive.guest.json("/api/nest-changes?limit=6"))["changes"]
    assert newest == (await hive.guest.json("/api/nest-changes?limit=1000"))["changes"][:6]
