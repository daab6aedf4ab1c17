"""What the station is measured against."""

import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path

from tools.harness.processes import Process, free_port


def floor() -> Process:
    port = free_port()
    return Process([sys.executable, "-m", "tools.bench.floor", port], port)


def influxdb(folder: Path) -> Process:
    """With its default durability, which syncs its log before every reply."""
    port, config = free_port(), folder / "influxdb.conf"
    config.write_text(f"""
        reporting-enabled = false
        reporting-disabled = true
        bind-address = "127.0.0.1:{free_port()}"
        [meta]
        dir = "{folder}/influx/meta"
        [data]
        dir = "{folder}/influx/data"
        wal-dir = "{folder}/influx/wal"
        query-log-enabled = false
        [monitor]
        store-enabled = false
        [http]
        bind-address = "127.0.0.1:{port}"
        log-enabled = false
        [logging]
        level = "error"
        suppress-logo = true
    """)
    return Process(["influxd", "run", "-config", config], port)


def median_ms(work: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return statistics.median(times) * 1000
