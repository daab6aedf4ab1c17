import subprocess
import sys

import pytest

from tools.packaging.deb import SOURCES
from tools.packaging.executable import START
from tools.packaging.libraries import foreign_parts, shared_files


def machine_code(machine):
    return b"\x7fELF".ljust(18, b"\0") + machine.to_bytes(2, "little")


def tree_of(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


def test_only_aarch64_and_pure_python_pass_for_a_pi(tmp_path):
    files = {"a/good.so": machine_code(183), "b/good.py": b"", "b/hidden": machine_code(62)}
    assert foreign_parts(tree_of(tmp_path, files), "aarch64") == ["b/hidden"]


def test_only_what_is_the_same_for_every_python_is_shared(tmp_path):
    trees = {
        "3.11": tree_of(tmp_path / "a", {"same": b"1", "differs": b"1", "alone": b"1"}),
        "3.13": tree_of(tmp_path / "b", {"same": b"1", "differs": b"2"}),
    }
    assert list(shared_files(trees)) == ["same"]


@pytest.mark.parametrize("script", ["common.sh", "postinst", "prerm", "postrm", "mount-drive"])
def test_the_packages_scripts_are_shell(script):
    subprocess.run(["sh", "-n", SOURCES / script], check=True)


def test_the_executable_says_how_to_cure_a_damaged_cache(tmp_path):
    def start(program):
        tree_of(tmp_path, {"hivehive/__init__.py": b"", "hivehive/cli.py": program})
        variables = {"PYTHONPATH": str(tmp_path), "PEX_ROOT": "/var/cache/hivehive"}
        command = [sys.executable, "-BS", START]
        return subprocess.run(command, env=variables, capture_output=True, text=True)

    sound = start(b"def main(): return 3")
    assert (sound.returncode, sound.stderr) == (3, "")
    damaged = start(bytes(20))
    assert damaged.returncode == 1 and "Delete /var/cache/hivehive" in damaged.stderr
