import zipfile

from tests.support.browser import PHONE_390
from tests.support.cameras import MAC
from tests.support.nests import Camera, KnowingModel


async def test_an_owner_downloads_a_report_a_time_lapse_and_a_package(
    start_station, visit, monkeypatch
):
    model = KnowingModel()
    monkeypatch.setattr("hivehive.vision.model.Model", lambda *_: model)
    hive = await start_station(access={"private_photos": True})
    await Camera(hive, model).send(0)
    place = {"location": {"lat": 47.81, "lng": 9.64}}
    await hive.admin.patch(f"/api/devices/{MAC}", json=place, expect=200)
    tab = await visit(hive, **PHONE_390)
    await tab.log_in()

    async def saved_by(control):
        async with tab.page.expect_download() as download:
            await control.click()
        return await (await download.value).path()

    await tab.open(f"hotel/{MAC}/season")
    assert (await saved_by(tab.button("Time-lapse"))).read_bytes().startswith(b"GIF89a")
    await tab.button("Report").click()
    await tab.dialog.get_by_label("Language of the report").select_option("de")
    await tab.check_quality()
    report = (await saved_by(tab.button("Download"))).read_text()
    assert "Dieser Bericht enthält keine ganzen Fotos" in report

    await tab.open("admin/export")
    await tab.sees("The licence is missing")
    assert await tab.page.get_by_role("link", name="camtrap-dp.zip").count() == 0
    await tab.page.get_by_label("Contributor’s name").fill("Class 4b")
    await tab.check_quality()
    package = await saved_by(tab.page.get_by_role("link", name="camtrap-dp.zip"))
    with zipfile.ZipFile(package) as archive:
        assert b"Class 4b" in archive.read("datapackage.json")
