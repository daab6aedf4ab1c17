from datetime import timedelta

import pytest
from playwright.async_api import expect

from tests.devices.highfive.test_firmware import app_image, merged_image
from tests.support import cameras, sensors
from tests.support.browser import PHONE
from tests.support.cameras import MAC, OTHER_MAC
from tests.support.recorder import FastClock, recorded
from tests.support.usb_camera import UsbCamera

MARKUP = '<img src=x onerror="alert(1)"><b>&amp;'


async def test_a_name_full_of_html_stays_text_everywhere(hive, visit):
    await cameras.register(hive.guest, name=MARKUP, latitude=47.81, longitude=9.64)
    await cameras.upload(hive.guest)
    tab = await visit(hive, **PHONE)
    await tab.log_in()
    for address in ("today", "hotel", "map", "devices", "admin/photos", f"devices/{MAC}"):
        await tab.open(address)
        await tab.sees(MARKUP)
        await expect(tab.page.locator("main b, img[src=x]")).to_have_count(0)
    await tab.check_quality()


async def test_a_device_is_renamed_placed_and_deleted(hive, visit):
    await cameras.register(hive.guest, latitude=47.81, longitude=9.64)
    await cameras.register(hive.guest, OTHER_MAC, "orchard")
    tab = await visit(hive)
    page = tab.page
    await tab.log_in()
    await tab.open("devices")
    await tab.button("Add a site").click()
    await tab.dialog.get_by_label("Name").fill("School")
    await tab.dialog.get_by_label("Latitude").fill("47.84321")
    await tab.dialog.get_by_label("Longitude").fill("9.6")
    await tab.button("Save").click()
    await tab.sees("47.84° N, 9.6° E")
    await tab.check_quality()

    await page.get_by_role("link", name="orchard").click()
    await tab.button("Edit").click()
    await tab.dialog.get_by_label("Name").fill("Apple tree")
    await tab.dialog.get_by_label("Site").select_option("School")
    await tab.button("Save").click()
    await expect(page.get_by_role("heading", level=1)).to_have_text("Apple tree")

    await tab.open("map")
    await expect(page.locator(".pin-name")).to_have_text(["Apple tree", "garden"])
    await tab.button("Zoom out").click()
    await tab.button("Zoom out").click()
    await page.locator(".pin").get_by_text("2").click()
    await expect(page.locator(".pin")).to_have_count(2)
    await tab.check_quality()

    await tab.open(f"devices/{OTHER_MAC}")
    await tab.button("Delete").click()
    await tab.button("Cancel").click()
    await hive.guest.get(f"/api/devices/{OTHER_MAC}", expect=200)
    await tab.button("Delete").click()
    await tab.dialog.get_by_role("button", name="Delete").click()
    await tab.sees("1 of 1 online")


async def test_a_hotel_is_placed_on_the_map_where_the_visitor_stands(start_station, visit):
    hive = await start_station(
        station={"offline": False},
        weather={"enabled": False},
        dashboard={"map_tiles": "http://tiles.invalid/{z}/{x}/{y}.png"},
    )
    referrers = set()

    async def serve_tile(route):
        referrers.add(route.request.headers.get("referer"))
        await route.fulfill(body=cameras.picture(format="PNG"), content_type="image/png")

    await cameras.register(hive.guest)
    here = {"latitude": 52.51634, "longitude": 13.37771}
    tab = await visit(hive, geolocation=here, permissions=["geolocation"])
    await tab.page.route("http://tiles.invalid/**", serve_tile)
    await tab.log_in()
    await tab.open("map")
    await tab.page.get_by_role("link", name="Place").click()
    await tab.button("Use my location").click()
    await expect(tab.page.locator(".visitor")).to_be_attached()
    await tab.button("Place it here").click()
    await tab.sees("52.52° N, 13.38° E")
    await tab.sees("© OpenStreetMap contributors")
    assert referrers == {f"{hive.url}/"}


async def test_a_chart_breaks_only_where_the_device_was_silent(hive, visit):
    await cameras.register(hive.guest)
    hours = [hour for hour in range(23) if not 8 <= hour <= 13]
    rows = [
        {"ts": (hive.clock.now() - timedelta(hours=hour)).isoformat(), "value": 10 + hour}
        | {"metric": "temperature_c", "source": "open-meteo"}
        for hour in hours
    ]
    path = f"/api/modules/{MAC}/measurements"
    await hive.admin.post(path, json={"measurements": rows}, expect=200)
    tab = await visit(hive, timezone_id="Asia/Tokyo")
    await tab.open(f"devices/{MAC}?days=1")
    await tab.sees("Lowest 10 °C, highest 32 °C")
    await tab.sees("Weather data by Open-Meteo.com")

    plot = tab.page.locator(".u-over")
    box = await plot.bounding_box()
    await plot.hover(position={"x": box["width"] - 1, "y": 9})
    await tab.sees("1 Jul, 12:20 · 10 °C")  # The station's time, and not the browser's.
    # Separate runs of the warm colour, inside the axes.
    strokes = await tab.page.locator("canvas").evaluate("""(canvas) => {
        const { width, height } = canvas;
        const isLine = (x) => canvas.getContext("2d").getImageData(x, 0, 1, height - 30).data
            .some((red, at, pixels) => at % 4 === 0 && red > pixels[at + 2] + 100);
        const columns = Array.from({ length: width }, (_, x) => x > 48 && isLine(x));
        return columns.filter((has, x) => has && !columns[x - 1]).length;
    }""")
    assert strokes == 2


async def test_a_camera_is_flashed_and_pointed_here_over_usb(hive, visit):
    image, camera = merged_image(app_image()), UsbCamera(deaf_for=2)
    tab = await visit(hive)
    await camera.plug_into(tab.page)
    await tab.log_in()
    await tab.open("admin/firmware")
    await tab.button("Publish").click()
    file = {"name": "firmware.bin", "mimeType": "application/octet-stream", "buffer": image}
    await tab.dialog.get_by_label("Merged image").set_input_files(file)
    await tab.dialog.get_by_label("Version").fill("mason")
    await tab.dialog.get_by_label("Sequence number").fill("10")
    await tab.button("Publish").click()
    await tab.sees("mason")

    await tab.open("connect/camera")
    await tab.button("Install “mason”").click()
    await tab.button("Choose its port").click()
    await tab.sees("The firmware is installed and checked")
    assert camera.flash.startswith(image) and camera.runs_new_firmware

    restarts = camera.restarts
    await tab.button("Send over USB").click()
    await tab.sees("The camera has the address")
    assert camera.server == ("http://127.0.0.1:8000/new_module", "http://127.0.0.1:8000/upload")
    assert camera.restarts == restarts + 1
    await cameras.register(hive.guest)
    await tab.sees("“garden” has called in")
    await tab.check_quality()


async def test_sensors_nodes_and_files_are_added_by_their_guides(hive, visit):
    tab = await visit(hive, **PHONE)
    page = tab.page
    await tab.log_in()
    await tab.open("connect/sensor")
    await page.get_by_label("Name").fill("bed-1")
    await tab.button("Make the key").click()
    await tab.sees("Copy it now")
    key = await page.locator("code").first.inner_text()
    await hive.guest.post("/data", json={}, headers={"X-API-Key": "mistyped"}, expect=401)
    await tab.sees("was turned away")
    await sensors.upload(hive.client({"X-API-Key": key}), sensors.reading("first"))
    await page.get_by_role("link", name="Name and place it").click()
    await tab.sees("21.5 °C")

    await tab.open("connect/greenhouse")
    await page.get_by_label("Name").fill("Tomatoes")
    await tab.button("Register the node").click()
    await expect(page.get_by_role("img", name="QR code")).to_be_visible()
    await tab.check_quality()
    await tab.open("devices/" + await page.locator("code").first.inner_text())
    await tab.button("Set up").click()
    await tab.dialog.get_by_label("Upper DHT sensor").select_option("GPIO4")
    await tab.button("Save").click()
    await expect(page.get_by_role("listitem").filter(has_text="GPIO4")).to_be_visible()
    await tab.button("New command").click()
    await tab.dialog.get_by_label("Actuator").fill("pump_1")
    await tab.button("Send").click()
    await tab.sees("Switch on · pump_1")


@pytest.mark.parametrize("clock", [FastClock(speed=10)])
async def test_the_light_meter_records_and_gives_a_download(start_station, visit):
    hive = await start_station(recorder={"port": "simulated"})
    tab = await visit(hive)
    await tab.log_in()
    await tab.open("light")
    await tab.button("Start recording").click()
    await tab.dialog.get_by_label("Name").fill("Noon")
    await tab.button("Start").click()
    await recorded(hive, rows=3)
    await tab.check_quality()
    await tab.button("Stop").click()
    await expect(tab.button("Delete: Noon")).to_be_enabled()
    async with tab.page.expect_download() as download:
        await tab.page.get_by_role("link", name="Download: Noon").click()
    assert len((await (await download.value).path()).read_text().splitlines()) > 3
    await tab.button("Delete: Noon").click()
    await tab.button("Delete").click()
    await tab.sees("No recordings yet")
