from playwright.async_api import expect

LOG = "Nr;Zeit;Temp °C;Kanal A\n1;05/06/2026 12:00;18,5;50\n2;05/06/2026 13:00;19,5;59\n"


async def test_a_file_is_shown_settled_imported_and_undone(hive, visit):
    tab = await visit(hive)
    page = tab.page
    await tab.log_in()
    await tab.open("connect/file")
    file = {"name": "Shed.csv", "mimeType": "text/csv", "buffer": LOG.encode()}
    await page.get_by_label("File", exact=True).set_input_files(file)
    await tab.sees("In which order are the dates written?")
    await tab.sees("Skipped: row numbers")
    await expect(tab.button("Import")).to_be_disabled()
    await tab.button("Day, month, year").click()
    await tab.sees("2 rows, from 5 Jun, 12:00")

    channel = page.get_by_role("group", name="Kanal A")
    await channel.get_by_label("Metric").fill("probe_temperature_c")
    await channel.get_by_label("Metric").press("Enter")
    await channel.get_by_label("Unit in file").select_option("°F")
    await tab.sees("From 10 °C to 15 °C")
    await tab.button("Import").click()
    await tab.sees("Lowest 18.5 °C, highest 19.5 °C")

    await tab.button("Import a file").click()
    await tab.dialog.get_by_label("File", exact=True).set_input_files(file)
    await tab.sees("4 are already there.")
    await tab.dialog.get_by_role("button", name="Close").click()
    await tab.button("Undo").click()
    await tab.dialog.get_by_role("button", name="Undo").click()
    await tab.sees("4 values removed")


async def test_the_questions_are_answered_and_the_logger_becomes_a_hotels_weather(hive, visit):
    await hive.admin.post("/api/hotels", json={"name": "Oak"}, expect=201)
    earlier = "time,T\n2026-04-01 08:00,1\n"
    await hive.admin.post("/api/import/readings?fileName=export.csv", data=earlier, expect=200)
    rows = "".join(f"133/2026 0{n}h,1{n},2{n},{n},{n}\n" for n in range(1, 5))
    content = f"time,Shed (°C),Fence (°C),Rain (mm),Wind\n{rows}"
    tab = await visit(hive)
    page = tab.page
    await tab.log_in()
    await tab.open("connect/file")
    file = {"name": "export.csv", "mimeType": "text/csv", "buffer": content.encode()}
    await page.get_by_label("File", exact=True).set_input_files(file)
    await tab.sees("How are the times written?")
    await page.get_by_label("Time format").fill("%j/%Y %Hh")
    await page.get_by_label("Time format").press("Enter")
    for answer in ("Fence (°C)", "A running total", "km/h", "A new logger"):
        await tab.button(answer).click()
    await tab.sees("They go to a new logger, “export (2)”.")
    await page.get_by_label("Which hotel does it stand at?").select_option(label="Oak")
    await tab.button("Import").click()
    await tab.sees("Takes its weather from this logger")
    await tab.open("devices/logger-export")
    await tab.button("Use for this hotel").click()
    await tab.sees("Takes its weather from this logger")
    sql = "SELECT max(value) FROM measurements WHERE metric = ?"
    assert [await hive.store.value(sql, m) for m in ("temperature_c", "precipitation_mm")] == [
        24,
        1,
    ]
