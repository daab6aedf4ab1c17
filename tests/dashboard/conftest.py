import pytest

from tests.support.browser import DESKTOP, SINGLE_TAPS, Visit, chromium


@pytest.fixture
async def visit(start_station):
    """`await visit(hive, **PHONE)` opens a tab at the station's time. No tab may log an error."""
    visits = []
    async with chromium() as browser:

        async def start(hive, **options):
            defaults = {"locale": "en-GB", "timezone_id": "UTC", "reduced_motion": "reduce"}
            context = await browser.new_context(**(DESKTOP | defaults | options))
            await context.add_init_script(SINGLE_TAPS)
            await context.clock.set_fixed_time(hive.clock.now())
            visits.append(Visit(await context.new_page(), hive.url))
            return visits[-1]

        yield start
        errors = [error for one in visits for error in one.errors]
    assert errors == []
