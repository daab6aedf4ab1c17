import re

from hivehive.measurements.measurements import Measurement
from tests.support.fleet import add_device
from tests.support.station import ADMIN_KEY

SAMPLE = re.compile(r'[a-z_][a-z0-9_]*(\{([a-z]+="([^"\\]|\\[\\"n])*",?)+\})? [-+.e\d]+')


async def test_prometheus_can_read_every_line(hive, clock):
    camera = await add_device(hive, name='a"b\\c\nd', last_seen=clock.now())
    await hive.app.fleet.measurements.record([Measurement(camera, clock.now(), "x_c", -1.5, "t")])
    reply = await hive.guest.get("/metrics", headers={"Authorization": f"Bearer {ADMIN_KEY}"})
    lines = reply.text.splitlines()
    assert [line for line in lines if line[0] != "#" and not SAMPLE.fullmatch(line)] == []
    labels = r'device="aabbccddeeff",kind="camera",name="a\"b\\c\nd"'
    assert f'hivehive_measurement{{{labels},metric="x_c"}} -1.5' in lines
    assert f"hivehive_device_online{{{labels}}} 1" in lines
    assert f"hivehive_nests_sealed{{{labels}}} 0" in lines
    assert "# TYPE hivehive_commits_total counter" in lines
    assert "# HELP hivehive_commits_total Commits, since the station started." in lines
    names = {re.match(r"\w+", line)[0] for line in lines if line[0] != "#"}
    helped = [line.split()[2] for line in lines if re.fullmatch(r"# HELP \w+ \S.+", line)]
    assert sorted(helped) == sorted(names)
