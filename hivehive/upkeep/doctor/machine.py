"""Checks of the computer and the installation. They change nothing, and block."""

import errno
import getpass
import glob
import os
import socket
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta, tzinfo
from pathlib import Path

from hivehive.core.clock import TIME_SERVICE
from hivehive.devices.light_meter.checks import port_problem
from hivehive.devices.light_meter.settings import RecorderSettings
from hivehive.resources import ASSETS
from hivehive.upkeep.disk.watch import DiskReport
from hivehive.upkeep.doctor.wire import Finding
from hivehive.web.settings import ServerSettings

# No release is older than this.
EARLIEST_PLAUSIBLE = datetime(2026, 1, 1, tzinfo=UTC)
_SET_THE_CLOCK = (
    "Give the computer internet access and run `sudo timedatectl set-ntp true`. "
    "Without internet, fit a battery-backed clock."
)


def check_clock(now: datetime, zone: tzinfo, latest_activity: datetime | None) -> Finding:
    says = f"It says {now.astimezone(zone):%Y-%m-%d %H:%M %Z}"
    if now < EARLIEST_PLAUSIBLE:
        return Finding("clock", "problem", f"{says}, which cannot be.", _SET_THE_CLOCK)
    if latest_activity and latest_activity - now > timedelta(hours=1):
        later = f"{latest_activity.astimezone(zone):%Y-%m-%d %H:%M}"
        message = f"{says}, but the station was already at work on {later}."
        return Finding("clock", "problem", message, _SET_THE_CLOCK)
    if TIME_SERVICE.is_dir() and not (TIME_SERVICE / "synchronized").exists():
        message = f"{says}, and no time server has confirmed that since the boot."
        return Finding("clock", "warning", message, _SET_THE_CLOCK)
    return Finding("clock", "ok", f"{says}.")


def check_disk(report: DiskReport) -> Finding:
    if report.state == "ok":
        return Finding("disk", "ok", report.message)
    return Finding(
        "disk",
        "problem" if report.state == "full" else "warning",
        report.message,
        "Delete what you can spare, set disk.thin_after_days, or move to a larger disk.",
    )


def check_dashboard() -> Iterator[Finding]:
    if not any((ASSETS / "vendor").glob("*")):
        message = f"The dashboard's libraries are missing from {ASSETS}."
        yield Finding("files", "problem", message, "Install HiveHive again, or use `make run`.")


def check_serial(settings: RecorderSettings) -> Finding:
    allow = f"Run `sudo usermod -aG dialout {getpass.getuser()}` and log in again."
    if problem := port_problem(settings):
        is_device = Path(settings.port).is_char_device()
        advice = allow if is_device else "Set recorder.port to an entry of /dev/serial/by-id."
        return Finding("serial", "problem", problem, advice)
    if settings.port:
        return Finding("serial", "ok", f"The light meter's port, {settings.port}, can be used.")
    for port in sorted(glob.glob("/dev/ttyUSB*") + glob.glob("/dev/ttyACM*")):
        if not os.access(port, os.R_OK | os.W_OK):
            message = f"This user may not open {port}, should that be a light meter."
            return Finding("serial", "warning", message, allow)
    return Finding("serial", "ok", "No light meter is set up.")


def check_ports(settings: ServerSettings) -> Iterator[Finding]:
    """For a station that is not running: whether it could listen."""
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    for port in sorted({settings.port, *settings.extra_ports, settings.tls_port} - {0}):
        try:
            socket.create_server((settings.host, port), family=family).close()
        except OSError as error:
            advice = {
                errno.EADDRINUSE: f"`sudo ss -ltnp sport = :{port}` shows which program has it.",
                errno.EACCES: "Choose a port above 1023, or run it by `hivehive service`.",
            }.get(error.errno or 0, "Set server.host to 0.0.0.0.")
            reason = str(error.strerror).partition(" (")[0]
            message = f"Cannot listen on {settings.host}, port {port}: {reason}."
            yield Finding("ports", "problem", message, advice)
        else:
            yield Finding("ports", "ok", f"Port {port} is free; the station is not running.")
    if settings.host.startswith(("localhost", "127.", "::1")):
        message = f"On {settings.host}, devices reach the station only through a proxy."
        yield Finding("ports", "warning", message, "Set server.host to 0.0.0.0.")
