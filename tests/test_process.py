import socket
import subprocess
import sys
import urllib.request

from tests.support.process import run_cli, server_process
from tests.support.station import REPOSITORY

SERVE = ("--host", "127.0.0.1", "--offline")


def one_line(done):
    assert done.returncode == 1
    assert len(done.stderr.splitlines()) == 1, done.stderr
    return done.stderr


def test_first_start_to_sigterm(tmp_path):
    with server_process(tmp_path) as server:
        assert str(tmp_path) in server.greeting and "new, empty station" in server.greeting
        key = run_cli("admin-key", "--data-dir", tmp_path).stdout.strip()
        assert len(key) == 32 and key not in server.greeting  # A pipe may lead into a log.
        assert "hivehive admin-key" in server.greeting
        assert "in use" in one_line(run_cli(*SERVE, "--port", 0, "--data-dir", tmp_path))
        with urllib.request.urlopen(f"{server.url}/api/events") as stream:
            assert stream.readline() == b": connected\n"
            server.terminate()
            assert server.wait(20) == 0
    with server_process(tmp_path) as server:
        assert key not in server.greeting and "new, empty station" not in server.greeting


def test_a_busy_port_is_one_line(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        done = run_cli(*SERVE, "--port", port, "--data-dir", tmp_path)
    assert f"Port {port} is already in use" in one_line(done)


def test_an_unwritable_folder_is_one_line(tmp_path):
    (tmp_path / "file").touch()
    done = run_cli(*SERVE, "--port", 0, "--data-dir", tmp_path / "file" / "data")
    assert "Cannot write to the data folder" in one_line(done)


def test_a_wrong_setting_is_one_line(tmp_path):
    (tmp_path / "config.toml").write_text("[server]\nprot = 1")
    assert "did you mean server.port?" in one_line(run_cli("config", cwd=tmp_path))


def test_the_checkout_is_the_same_program():
    done = subprocess.run([sys.executable, REPOSITORY, "--version"], capture_output=True, text=True)
    assert done.stdout == run_cli("--version").stdout != ""
