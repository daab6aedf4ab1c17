"""The simulated meter must be as awkward as the real one, or the driver's tests prove little."""

import pytest

from hivehive.devices.light_meter.driver import Console, open_line
from tests.support.recorder import numbered_meter


@pytest.fixture
async def line(tmp_path, clock):
    """The line to `line.meter`, a polled unit that has just booted."""
    meter = numbered_meter(tmp_path / "ttyMeter", clock, is_polled=True, averaging=1)
    meter.plug_in()
    async with open_line(str(meter.path), 9600, clock, lambda text: None) as line:
        line.meter = meter
        await Console(line).await_boot()
        yield line
    await meter.unplug()


async def answer(line, keys, pattern, patience_s=10):
    line.send(keys)
    return await line.expect(pattern, patience_s)


async def test_polls_need_arming_and_the_manuals_form_works_once(line):
    assert not await answer(line, ">A*", "\n", 1)
    assert not await answer(line, "*AQ000!\r", "\n", 1)
    assert await answer(line, ">A\r", "\n") == "A,1.000000, 25.19, 7.515\r\n"
    assert not await answer(line, ">A*", "\n", 1)


async def test_a_cr_after_m_confuses_it(line):
    await Console(line).open_menu()
    assert await answer(line, "M\r", "I am confused.*Select the letter")


async def test_an_early_number_is_lost_and_the_driver_gets_out_of_the_prompt(line):
    await Console(line).open_menu()
    assert await answer(line, "A77\r", r"65535\): ")
    assert not await line.expect("was entered", 1)
    await Console(line).open_menu()
    assert (await Console(line).read_setup()).averaging == 12
