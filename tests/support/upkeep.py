"""For tests of backups, the disk, exports and the doctor."""

import asyncio
import io
import shutil
import tarfile
from contextlib import redirect_stderr, redirect_stdout
from datetime import timedelta
from types import SimpleNamespace

from hivehive.cli import main
from hivehive.measurements.measurements import Measurement
from hivehive.web.client import Client


async def command(*arguments):
    """Run the command line in this process, which is much quicker than starting another."""
    out, err = io.TextIOWrapper(io.BytesIO(), newline=""), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        status = await asyncio.to_thread(main, [str(argument) for argument in arguments])
    out.flush()
    return SimpleNamespace(status=status, out=out.buffer.getvalue().decode(), err=err.getvalue())


def announce(hive, monkeypatch):
    """Let commands find this station, as they find a real server."""
    hive.folder.announce(hive.url)
    monkeypatch.setenv("HIVEHIVE_ADMIN_KEY", hive.settings.admin.key)


def client_of(hive):
    """What a command has of a running station."""
    return Client(hive.url, hive.admin.session)


def heard(hive, *kinds):
    """A list that collects these events from now on."""
    events = []
    for kind in kinds:
        hive.app.core.events.on(kind, events.append)
    return events


async def measure(hive, device_id, at, value, metric="temperature_c", source="probe"):
    await hive.app.fleet.measurements.record([Measurement(device_id, at, metric, value, source)])


def files_of(root):
    """The content of every file below a folder."""
    return {str(p.relative_to(root)): p.read_bytes() for p in root.rglob("*") if p.is_file()}


def pretend_free(monkeypatch, free):
    """Make every disk report `free(path)` bytes."""
    usage = type(shutil.disk_usage("/"))
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage(32 << 30, 0, free(path)))


def damage_database(path):
    """Overwrite a few bytes in every block after the headers."""
    with path.open("r+b") as file:
        for offset in range(3 * 4096 + 100, path.stat().st_size, 256 * 1024):
            file.seek(offset)
            file.write(b"worn out")


async def back_up(hive):
    """Run the job an hour later by the wall clock, and give the overview."""
    hive.clock.jump_to(hive.clock.now() + timedelta(hours=1))
    await hive.run_job("backup")
    return await hive.admin.json("/api/backups")


def names_in(archive):
    with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        return tar.getnames()
