"""The station in Prometheus's text format."""

import os
import time
from collections.abc import Awaitable, Callable, Iterator
from contextlib import suppress
from pathlib import Path

from aiohttp import web

from hivehive import __version__
from hivehive.alerts.readout import DeviceReadout
from hivehive.core.counters import Counters
from hivehive.core.jobs import Jobs
from hivehive.web.routes import RouteGroup, route

_Sample = tuple[str, dict[str, str], float]
_ESCAPES = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n"})
_HELP = {
    "process_cpu_seconds_total": "Processor time that the station has used.",
    "process_resident_memory_bytes": "Memory that the station occupies.",
    "hivehive_info": "Always 1; its label names the release.",
    "hivehive_job_succeeded": "1 if the job's last run succeeded, else 0.",
    "hivehive_device_online": "1 if the device has reported lately, else 0.",
    "hivehive_device_last_seen_timestamp_seconds": "When the device last reported.",
    "hivehive_measurement": "A device's current reading; the metric's name ends in its unit.",
    "hivehive_nests": "Nests of the hotel.",
    "hivehive_nests_sealed": "Nests that are sealed now.",
    "hivehive_nests_empty": "Nests that are empty now.",
    "hivehive_nest_openings": "Confirmed openings of sealed nests.",
}


class MetricRoutes(RouteGroup):
    title = "Health"

    def __init__(
        self,
        counters: Counters,
        jobs: Jobs,
        read_out: Callable[[], Awaitable[list[DeviceReadout]]],
    ) -> None:
        self._counters = counters
        self._jobs = jobs
        self._read_out = read_out

    @route("GET", "/metrics", gives_type="text/plain")
    async def metrics(self) -> web.Response:
        """Counters, devices, current readings and nest counts, for Prometheus."""
        samples = [*_process_samples(), *self._station_samples()]
        for readout in await self._read_out():
            samples += _device_samples(readout)
        content_type = {"Content-Type": "text/plain; version=0.0.4; charset=utf-8"}
        return web.Response(body=_exposition(samples).encode(), headers=content_type)

    def _station_samples(self) -> Iterator[_Sample]:
        yield "hivehive_info", {"version": __version__}, 1
        for name, total in self._counters.totals().items():
            yield f"hivehive_{name}_total", {}, total
        for name, value in self._counters.gauges().items():
            yield f"hivehive_{name}", {}, value
        for job in self._jobs.all():
            if job.state.last_success is not None:
                yield "hivehive_job_succeeded", {"name": job.state.name}, job.state.last_success


def _process_samples() -> Iterator[_Sample]:
    yield "process_cpu_seconds_total", {}, time.process_time()
    with suppress(OSError):  # Linux only; the kernel answers from memory.
        pages = int(Path("/proc/self/statm").read_text().split()[1])
        yield "process_resident_memory_bytes", {}, pages * os.sysconf("SC_PAGE_SIZE")


def _device_samples(readout: DeviceReadout) -> Iterator[_Sample]:
    device = readout.device
    labels = {"device": device.id, "kind": device.kind, "name": device.label}
    yield "hivehive_device_online", labels, readout.is_online
    if device.last_seen:
        yield "hivehive_device_last_seen_timestamp_seconds", labels, device.last_seen.timestamp()
    for metric, value in readout.values.items():
        yield "hivehive_measurement", labels | {"metric": metric}, value
    for name, count in readout.nest_counts.items():
        yield f"hivehive_{name}", labels, count


def _exposition(samples: list[_Sample]) -> str:
    families: dict[str, list[str]] = {}
    for name, labels, value in samples:
        kind = "counter" if name.endswith("_total") else "gauge"
        pairs = ",".join(f'{key}="{text.translate(_ESCAPES)}"' for key, text in labels.items())
        line = f"{name}{{{pairs}}}" if pairs else name
        if name not in families:
            families[name] = [f"# HELP {name} {_help(name)}", f"# TYPE {name} {kind}"]
        families[name].append(f"{line} {value:.15g}")
    return "".join(f"{line}\n" for lines in families.values() for line in lines)


def _help(name: str) -> str:
    """The station's own counters and gauges are named in plain words, which describe them."""
    words = name.removeprefix("hivehive_").removesuffix("_total").replace("_", " ").capitalize()
    when = "since the station started" if name.endswith("_total") else "at present"
    return _HELP.get(name, f"{words}, {when}.")
