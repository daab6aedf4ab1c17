"""`/metrics`, for Prometheus. Its library is imported at the first request."""

import asyncio
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from aiohttp import web

from hivehive import __version__
from hivehive.alerts.readout import HOTEL, Readout, Readouts
from hivehive.core.counters import Counters
from hivehive.core.jobs import Jobs
from hivehive.web.routes import RouteGroup, route

if TYPE_CHECKING:
    from prometheus_client import Metric

# A name without its prefix, its labels, and its value.
_Sample = tuple[str, dict[str, str], float]
_HELP = {
    "info": "Always 1; its label names the release.",
    "job_succeeded": "1 if the job's last run succeeded, else 0.",
    "device_online": "1 if the device has reported lately, else 0.",
    "device_last_seen_timestamp_seconds": "When the device last reported.",
    "measurement": "A current reading; the metric's name ends in its unit.",
    "nests": "Nests of the hotel.",
    "nests_sealed": "Nests that are sealed now.",
    "nests_empty": "Nests that are empty now.",
    "nest_openings": "Confirmed openings of sealed nests.",
}


class MetricRoutes(RouteGroup):
    title = "Health"

    def __init__(self, counters: Counters, jobs: Jobs, readouts: Readouts) -> None:
        self._counters = counters
        self._jobs = jobs
        self._readouts = readouts

    @route("GET", "/metrics", gives_type="text/plain")
    async def metrics(self) -> web.Response:
        """Counters, devices, current readings and nest counts, for Prometheus."""
        samples = list(self._station_samples())
        for readout in await self._readouts.all():
            samples += _subject_samples(readout)
        body = await asyncio.to_thread(_Collector(samples).exposition)
        content_type = {"Content-Type": "text/plain; version=0.0.4; charset=utf-8"}
        return web.Response(body=body, headers=content_type)

    def _station_samples(self) -> Iterator[_Sample]:
        yield "info", {"version": __version__}, 1
        for name, total in self._counters.totals().items():
            yield f"{name}_total", {}, total
        for name, value in self._counters.gauges().items():
            yield name, {}, value
        for job in self._jobs.all():
            if job.state.last_success is not None:
                yield "job_succeeded", {"name": job.state.name}, job.state.last_success


def _subject_samples(readout: Readout) -> Iterator[_Sample]:
    # A hotel has the kind "camera" here, as in exports. Another label would begin a new series.
    kind = "camera" if readout.kind == HOTEL else readout.kind
    labels = {"device": readout.id, "kind": kind, "name": readout.label}
    if readout.is_online is not None:
        yield "device_online", labels, readout.is_online
    if readout.last_seen:
        yield "device_last_seen_timestamp_seconds", labels, readout.last_seen.timestamp()
    for metric, value in readout.values.items():
        yield "measurement", labels | {"metric": metric}, value
    for name, count in readout.nest_counts.items():
        yield name, labels, count


class _Collector:
    def __init__(self, samples: Sequence[_Sample]) -> None:
        self._samples = samples

    def exposition(self) -> bytes:
        from prometheus_client import generate_latest

        return generate_latest(self)

    def collect(self) -> list["Metric"]:
        from prometheus_client import PROCESS_COLLECTOR, Metric

        families: dict[str, Metric] = {}
        for name, labels, value in self._samples:
            if name not in families:
                family = name.removesuffix("_total")
                kind = "gauge" if family == name else "counter"
                families[name] = Metric(f"hivehive_{family}", _help(name), kind)
            families[name].add_sample(f"hivehive_{name}", labels, value)
        return [*PROCESS_COLLECTOR.collect(), *families.values()]


def _help(name: str) -> str:
    """The station's own counters and gauges are named in plain words, which describe them."""
    words = name.removesuffix("_total").replace("_", " ").capitalize()
    when = "since the station started" if name.endswith("_total") else "at present"
    return _HELP.get(name, f"{words}, {when}.")
