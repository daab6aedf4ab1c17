import os
import platform
import shutil
import subprocess
import sys
from random import Random

import pytest

from tools.packaging.deb import SOURCES
from tools.packaging.executable import THIS_PYTHON, pack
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


class Executable:
    """One whose whole program prints a word from a data file."""

    def __init__(self, folder):
        self.folder, self.file, self.cache = folder, folder / "hivehive.pex", folder / "cache"
        self.build("bee")

    def build(self, word, python=THIS_PYTHON):
        program = b"def main(): print(open(__file__[:-6] + 'data/word').read())"
        files = {"__init__.py": b"", "cli.py": program, "data/word": word.encode()}
        tree_of(self.folder / "tree" / "hivehive", files)
        pack({python: self.folder / "tree"}, platform.machine(), self.file)

    def run(self):
        command, variables = [sys.executable, "-S", self.file], {"PEX_ROOT": str(self.cache)}
        done = subprocess.run(command, env=variables, capture_output=True, text=True)
        return (done.stdout + done.stderr).strip()

    def cached(self, pattern):
        [path] = self.cache.rglob(pattern)
        return path


@pytest.fixture
def executable(tmp_path):
    return Executable(tmp_path)


def garble(path):
    """As a worn card does: with the same size and date."""
    before, content = path.stat(), path.read_bytes()
    kept = 16 if path.suffix == ".pyc" else 0  # Python itself checks this header.
    path.write_bytes(content[:kept] + Random(1).randbytes(len(content) - kept))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def test_the_executable_heals_its_cache(executable):
    assert executable.run() == "bee"
    for name in ("word", "cli.*.pyc", "cli.py"):
        whole = executable.cached(name).read_bytes()
        garble(executable.cached(name))
        assert executable.run() == "bee"
        assert executable.cached(name).read_bytes() == whole
    os.truncate(executable.cached("cli.*.pyc"), 30)
    shutil.rmtree(folder := executable.cached("data"))
    folder.touch()
    assert executable.run() == "bee"


def test_a_whole_cache_is_not_written_again_and_an_old_one_goes(executable):
    def dates():
        return {path: path.stat().st_mtime_ns for path in executable.cache.rglob("*")}

    executable.run()
    before = dates()
    assert (executable.run(), dates()) == ("bee", before)
    executable.build("wasp")
    assert (executable.run(), executable.cached("word").read_text()) == ("wasp", "wasp")


def test_what_the_executable_cannot_heal_is_one_line(executable):
    executable.cache.touch()
    assert executable.run().startswith(f"hivehive: cannot unpack into {executable.cache}")
    executable.cache.unlink()
    content = bytearray(executable.file.read_bytes())
    content[content.index(b"data/word") + len(b"data/word") + 1] ^= 0xFF
    executable.file.write_bytes(content)
    assert executable.run().endswith("is damaged; copy it to this computer again")
    executable.build("bee", python="3.99")
    assert "needs a 64-bit Python 3.99" in executable.run()
