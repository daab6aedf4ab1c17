from prometheus_client.parser import text_string_to_metric_families

from hivehive.measurements.measurements import Measurement
from tests.support.fleet import add_device
from tests.support.station import ADMIN_KEY


async def test_prometheus_reads_the_released_names_and_labels(hive, clock):
    name = 'a"b\\c\nd'
    camera = await add_device(hive, name=name, last_seen=clock.now())
    await hive.app.fleet.measurements.record([Measurement(camera, clock.now(), "x_c", -1.5, "t")])
    await hive.run_job("status-checks")
    reply = await hive.guest.get("/metrics", headers={"Authorization": f"Bearer {ADMIN_KEY}"})
    families = list(text_string_to_metric_families(reply.text))
    samples = {s.name: (s.labels, s.value) for family in families for s in family.samples}

    labels = {"device": "aabbccddeeff", "kind": "camera", "name": name}
    assert samples["hivehive_measurement"] == (labels | {"metric": "x_c"}, -1.5)
    assert samples["hivehive_device_online"] == (labels, 1)
    seen = samples["hivehive_device_last_seen_timestamp_seconds"]
    assert seen == (labels, clock.now().timestamp())
    for count in ("nests", "nests_sealed", "nests_empty", "nest_openings"):
        assert samples[f"hivehive_{count}"] == (labels, 0)
    assert samples["hivehive_job_succeeded"] == ({"name": "status-checks"}, 1)
    assert list(samples["hivehive_info"][0]) == ["version"]
    assert samples["process_cpu_seconds_total"][1] > 0
    assert samples["process_resident_memory_bytes"][1] > 0
    assert "# TYPE hivehive_commits_total counter" in reply.text
    assert "# HELP hivehive_commits_total Commits, since the station started." in reply.text
    assert all(family.documentation for family in families)
