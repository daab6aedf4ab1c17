import io
import json
import shutil
import subprocess
import sys

import pytest
import segno

from hivehive.web.discovery import terminal_qr
from hivehive.web.mdns import label
from tests.support.isolated import NAMESPACES
from tests.support.lan import FIRST, SECOND
from tests.support.station import REPOSITORY
from tests.support.upkeep import command

URL = "http://192.168.1.20:8000"


def test_a_station_is_found_by_its_name(tmp_path):
    trial = [*NAMESPACES, "ip", "link", "add", "type", "veth"]
    if not shutil.which("unshare") or subprocess.run(trial, capture_output=True).returncode:
        pytest.skip("needs iproute2, and network namespaces")
    run = subprocess.run(
        [*NAMESPACES, sys.executable, "-m", "tests.support.lan", tmp_path],
        cwd=REPOSITORY,
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stderr
    assert json.loads(run.stdout) == {
        "at first": ["garden.local.", [FIRST]],
        "quiet": [None, None],
        "after a move": ["garden.local.", [SECOND]],
        "beside a namesake": ["garden-2.local.", [SECOND]],
        "beside its own Avahi": "shed.local",
    }


@pytest.mark.parametrize(
    ("name", "announced"),
    [("St. Mary's\n", "St Mary's"), ("ü" * 100, "ü" * 29), ("...", "HiveHive")],
)
def test_any_station_name_makes_one_label(name, announced):
    assert label(name) == announced


def test_the_blocks_are_the_code_of_the_address():
    lines = [line[2:] for line in terminal_qr(URL, io.StringIO()).splitlines()]
    dark = [[c not in light for c in line] for line in lines for light in ("█▀", "█▄")]
    expected = [list(map(bool, row)) for row in segno.make_qr(URL).matrix_iter(border=2)]
    assert dark[: len(expected)] == expected


def test_no_code_where_it_would_be_of_no_use():
    assert terminal_qr("http://127.0.0.1:8000", io.StringIO()) == ""
    assert terminal_qr("http://[::1]:8000", io.StringIO()) == ""
    assert terminal_qr(URL, io.TextIOWrapper(io.BytesIO(), "ascii")) == ""


async def test_the_address_of_a_station_that_does_not_run(tmp_path):
    assert "No station is running" in (await command("address", "--data-dir", tmp_path)).err
