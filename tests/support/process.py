"""The real program, as a process."""

import os
import re
import subprocess
import sys
from contextlib import contextmanager

from tests.support.station import REPOSITORY

PROGRAM = [sys.executable, "-m", "hivehive"]


def _environment(extra):
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("HIVEHIVE_")}
    return inherited | {"PYTHONPATH": str(REPOSITORY)} | (extra or {})


def run_cli(*arguments, env=None, **options):
    command = [*PROGRAM, *map(str, arguments)]
    return subprocess.run(
        command, env=_environment(env), capture_output=True, text=True, timeout=150, **options
    )


@contextmanager
def server_process(data_dir, *arguments, env=None):
    """Gives the process, with its `url` and `greeting`, once it listens on loopback."""
    flags = ["--host", "127.0.0.1", "--port", "0", "--offline", "--data-dir", data_dir, *arguments]
    with subprocess.Popen(
        [*PROGRAM, *map(str, flags)], env=_environment(env), stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            process.greeting = ""
            while "Data folder" not in process.greeting:
                chunk = os.read(process.stdout.fileno(), 4096).decode()
                assert chunk, "the server ended before it listened"
                process.greeting += chunk
            process.url = re.search(r"http://\S+", process.greeting)[0]
            yield process
        finally:
            process.terminate()
            try:
                process.wait(20)
            finally:
                process.kill()
