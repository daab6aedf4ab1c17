"""Servers as real processes, and what Linux tells about them."""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Self

REPOSITORY = Path(__file__).resolve().parents[2]
ADMIN_KEY = "the-key-of-the-harness"
START_TIMEOUT_S = 120


class DidNotStart(RuntimeError):
    pass


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


class Process:
    """Runs a command that listens on `port`, for the length of a `with` block."""

    def __init__(self, command: Sequence[object], port: int, env: Mapping[str, str] = {}) -> None:
        self._command = [str(part) for part in command]
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("HIVEHIVE_")}
        # An installed station has its bytecode, and does not compile itself at every start.
        inherited.pop("PYTHONDONTWRITEBYTECODE", None)
        self._env = inherited | dict(env)
        self.port = port
        self.url = f"http://127.0.0.1:{port}"
        self.start_s = 0.0

    def __enter__(self) -> Self:
        began = time.perf_counter()
        self._spawn()
        try:
            while not self._answers():
                is_overdue = time.perf_counter() - began > START_TIMEOUT_S
                if is_overdue or self._process.poll() is not None:
                    raise DidNotStart(f"It did not start: {' '.join(self._command)}")
                time.sleep(0.01)
        except BaseException:
            self.kill()
            raise
        self.start_s = time.perf_counter() - began
        return self

    def __exit__(self, *_: object) -> None:
        self._process.terminate()
        try:
            self._process.wait(30)
        finally:
            self.kill()

    @contextmanager
    def starting(self) -> Iterator[None]:
        """Does not wait until it listens, and kills it at the end of the block."""
        self._spawn()
        try:
            yield
        finally:
            self.kill()

    @property
    def pid(self) -> int:
        return self._process.pid

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()

    def resident_mb(self) -> float:
        return self._figure("status", "VmRSS") * 1024 / 1e6

    def anonymous_mb(self) -> float:
        """The part that the kernel cannot take back when memory runs short."""
        return self._figure("status", "RssAnon") * 1024 / 1e6

    def peak_mb(self) -> float:
        return self._figure("status", "VmHWM") * 1024 / 1e6

    def forget_peak(self) -> None:
        Path(f"/proc/{self.pid}/clear_refs").write_text("5")

    def written_bytes(self) -> int:
        """Whole pages sent to the disk, without the file system's own journal."""
        return self._figure("io", "write_bytes")

    def _spawn(self) -> None:
        self._process = subprocess.Popen(
            self._command, env=self._env, cwd=REPOSITORY, stdout=subprocess.DEVNULL
        )

    def _figure(self, file: str, name: str) -> int:
        return int(Path(f"/proc/{self.pid}/{file}").read_text().split(f"\n{name}:")[1].split()[0])

    def _answers(self) -> bool:
        try:
            with socket.create_connection(("127.0.0.1", self.port), START_TIMEOUT_S) as connection:
                connection.sendall(b"GET /ping HTTP/1.1\r\nHost: x\r\nConnection: close\r\n\r\n")
                return connection.recv(5) == b"HTTP/"
        except OSError:
            return False


def station(
    data_dir: Path, module: str = "hivehive", under: Sequence[str] = (), **variables: str
) -> Process:
    """HiveHive with its default settings, but for `variables`; `under` is a wrapping command."""
    port = free_port()
    flags = ["--host", "127.0.0.1", "--port", port, "--offline", "--data-dir", data_dir]
    env = {"HIVEHIVE_ADMIN_KEY": ADMIN_KEY} | variables
    return Process([*under, sys.executable, "-m", module, *flags], port, env)
