import html
import io
import re
from datetime import UTC, date, datetime, time, timedelta

import numpy as np
from PIL import Image, ImageSequence

from hivehive.measurements.measurements import Measurement
from tests.support.cameras import MAC
from tests.support.seasons import Plug, days, measure, plant
from tests.support.upkeep import command

REPORT, TIME_LAPSE = f"/api/modules/{MAC}/report.html", f"/api/modules/{MAC}/time-lapse.gif"


def text_of(page):
    body = re.sub(r"<[^>]+>", " ", page.partition("<body>")[2])
    return " ".join(html.unescape(body).split())


def pictures(page):
    """How many whole photos, and how many crops."""
    return page.count("<image "), page.count("<img ")


async def test_a_report_stands_alone_and_holds_only_what_its_reader_may_see(start_camera, tmp_path):
    camera = await start_camera()
    hive = camera.hive
    await camera.send(0)
    for day in (7, 8):
        await camera.send(day, {1: "mud", 2: "leaf"})
    name = "<script>Süd</script>"
    await hive.admin.patch(f"/api/devices/{MAC}", json={"displayName": name}, expect=200)
    content = "A **bird** came ![at noon](/api/images/a.jpg) <b onclick=x>"
    note = {"title": "Visitors", "content": content, "map_id": 1, "module_id": MAC}
    await hive.admin.post("/api/v1/note", json=note, expect=201)

    reply = await hive.admin.get(REPORT, expect=200)
    page = reply.text
    assert re.fullmatch(
        r'attachment; filename="[\w.-]+-2026\.html"', reply.headers["Content-Disposition"]
    )
    assert not re.search(r'<script|<b |(src|href)="(?!data:)|url\("(?!data:)', page)
    assert pictures(page) == (2, 4)
    for words in (name, "Sealings 2 Openings 0", "1 May – 8 May", "A bird came at noon"):
        assert words in text_of(page)
    german = text_of((await hive.guest.get(REPORT, params={"language": "de"}, expect=200)).text)
    assert "1. Mai – 8. Mai" in german
    assert "bird" not in german
    await hive.guest.get(REPORT, params={"year": 2025}, expect=404)

    await hive.restart(access={"private_photos": True})
    for client, query, whole in (
        (hive.guest, {"photos": "true"}, 0),
        (hive.admin, {}, 0),
        (hive.admin, {"photos": "true"}, 2),
    ):
        assert pictures((await client.get(REPORT, params=query, expect=200)).text) == (whole, 4)
    await hive.guest.get(TIME_LAPSE, expect=401)

    await hive.halt()
    target, folder = tmp_path / "report.html", ("--data-dir", hive.folder.root)
    assert name in (await command("report", target, "--hotel", "North", *folder)).err
    assert not target.exists()
    assert (await command("report", target, "--no-notes", *folder)).status == 0
    assert pictures(target.read_text()) == (2, 4)
    assert "bird" not in text_of(target.read_text())


async def test_a_report_gives_the_figures_of_its_own_year(hive):
    plugs = [Plug(n, date(2025, 5, 10 + n), date(2026, 4, 1 + n)) for n in range(9)]
    await plant(hive, MAC, days(date(2025, 4, 1), date(2026, 6, 1)), plugs, holes=12)
    earlier, later = [
        text_of((await hive.guest.get(REPORT, params={"year": year}, expect=200)).text)
        for year in (2025, 2026)
    ]
    assert "Holes 12 Sealings 9 Openings 0 Sealed as of 31 Dec 9" in earlier
    assert re.search(r"Sealings 9 10 May [^a-z]+May( – \d+ May)? 14 May", earlier)
    assert "Holes 12 Sealings 0 Openings 9 Sealed as of 1 Jun 0" in later
    assert "9 plugs were left from an earlier year" in later
    assert "No weather is known" in later


async def test_the_holes_of_hand_held_photos_stand_still_in_the_time_lapse(start_camera):
    camera = await start_camera()
    ways = [{}, {"shift": (0.06, -0.04), "turn_deg": 7}, {"zoom": 1.15, "lean": (0.08, 0)}]
    sent = [await camera.send(day, **way) for day, way in enumerate(ways)]
    reply = await camera.hive.guest.get(TIME_LAPSE, expect=200)

    def likeness(images):
        greys = [np.asarray(image.convert("L").resize((120, 90))).ravel() for image in images]
        return np.corrcoef(greys)[0, 1:]

    shown = likeness(ImageSequence.Iterator(Image.open(io.BytesIO(reply.body))))
    assert len(shown) == 2
    as_taken = likeness(Image.open(io.BytesIO(frame["shot"].jpeg)) for frame in sent)
    assert max(as_taken) < 0.9 < min(shown)
    await camera.hive.guest.get(TIME_LAPSE, params={"year": 2025}, expect=404)


async def test_a_report_tells_of_plugs_weather_and_its_gaps_in_both_languages(hive):
    site = {"name": "<Bed & 1>", "location": {"lat": -33.9, "lng": 18.4}}
    site_id = (await hive.admin.post("/api/sites", json=site, expect=201)).json["id"]
    year = days(date(2025, 3, 1), date(2025, 9, 30))
    sparse = days(date(2025, 6, 1), date(2025, 6, 20))
    plugs = [
        Plug(n, date(2025, 4, 1) + timedelta(4 * n), date(2025, 9, 1 + n), ["mud", "leaf"][n % 2])
        for n in range(24)
    ]
    plugs += [Plug(30, date(2025, 1, 1), date(2025, 6, 10))]
    await plant(hive, MAC, [day for day in year if day not in sparse], plugs, site_id=site_id)
    await measure(hive, MAC, [day for day in year if day.day != 15])
    rain = [
        Measurement(MAC, noon + timedelta(hours=hour), "precipitation_mm", n % 3, "open-meteo")
        for n, noon in enumerate(datetime.combine(day, time(12), UTC) for day in year[:60])
        for hour in range(-12, 12)
    ]
    await hive.app.fleet.measurements.record(rain)

    english, german = [
        text_of((await hive.admin.get(REPORT, params={"language": code}, expect=200)).text)
        for code in ("en", "de")
    ]
    for words in (
        "<Bed & 1> · 33.90° S, 18.40° E",
        "Mud 12",
        "Sealed between two photos",
        "One hole was already sealed when it was first seen.",
        "missing for 1 Jan – 28 Feb, 15 Mar, 15 Apr, 1 Oct – 31 Dec, 5 shorter gaps.",
        "mm a day",
        "Weather data by Open-Meteo.com",
    ):
        assert words in english
    for words in ("33,90° S, 18,40° O", "Lehm 12", "vom 1. März bis zum 30. Sept. Ein Loch war"):
        assert words in german
