"""The single executable's `__main__.py`: it unpacks the program into a cache and runs it there.

Machine code cannot be loaded from a zip file, hence the cache. A power cut or a worn card can
damage any file in it, so every start compares each with its checksum and replaces what differs.
"""

import fcntl
import os
import platform
import shutil
import sys
import zipfile
import zlib
from contextlib import suppress
from importlib import machinery
from pathlib import Path

SHARED = "shared"
# Holds the processor, and then each version of Python.
NEEDS = "needs.txt"
_PIECE_BYTES = 1 << 20


class CheckedLoader(machinery.SourceFileLoader):
    """Ends the bytecode that Python caches with a checksum, and ignores it if that is wrong."""

    def get_data(self, path: str) -> bytes:
        data = super().get_data(path)
        if path.endswith(".pyc") and data[-4:] != _seal(data[:-4]):
            raise OSError(f"{path} is damaged")  # Python then compiles the source again.
        return data

    def set_data(self, path: str, data: bytes, *, _mode: int = 0o666) -> None:  # type: ignore[override]
        super().set_data(path, bytes(data) + _seal(data), _mode=_mode)


def _seal(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(4, "little")


def unpacked(executable: Path, cache: Path) -> Path:
    """The folder with the program, made whole."""
    python = "{}.{}".format(*sys.version_info)
    with zipfile.ZipFile(executable) as archive:
        machine, *pythons = archive.read(NEEDS).decode().split()
        is_64_bit = sys.maxsize > 2**32  # A 32-bit Raspberry Pi OS runs on a 64-bit kernel.
        if machine != platform.machine() or python not in pythons or not is_64_bit:
            sys.exit(
                f"hivehive: this file needs a 64-bit Python {' or '.join(pythons)} on {machine}, "
                f"not a {64 if is_64_bit else 32}-bit Python {python} on {platform.machine()}"
            )
        members = {
            member.filename.partition("/")[2]: member
            for member in archive.infolist()
            if member.filename.startswith((f"{SHARED}/", f"{python}/"))
        }
        listing = "".join(f"{name} {member.CRC}\n" for name, member in members.items())
        tree = cache / "unpacked" / _seal(listing.encode()).hex()
        _make_folder(tree.parent, cache)
        turn = _lock(tree.parent, fcntl.LOCK_EX)
        try:
            _delete_unused(beside=tree)
            _make_folder(tree, cache)
            _lock(tree, fcntl.LOCK_SH)  # Until this process ends, it marks the folder as in use.
            for name, member in members.items():
                if not _is_whole(tree / name, member):
                    _make_folder((tree / name).parent, cache)
                    _extract(archive, member, tree / name)
        finally:
            os.close(turn)
    return tree


def _is_whole(path: Path, member: zipfile.ZipInfo) -> bool:
    with suppress(OSError), path.open("rb") as file:
        checksum = 0
        while piece := file.read(_PIECE_BYTES):
            checksum = zlib.crc32(piece, checksum)
        return (file.tell(), checksum) == (member.file_size, member.CRC)
    return False


def _extract(archive: zipfile.ZipFile, member: zipfile.ZipInfo, path: Path) -> None:
    # A new file, since a running station may have the old one mapped.
    shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)
    with archive.open(member) as source, path.open("wb") as target:
        shutil.copyfileobj(source, target, _PIECE_BYTES)


def _make_folder(folder: Path, cache: Path) -> None:
    if folder == cache:
        folder.mkdir(parents=True, exist_ok=True)
    elif not folder.is_dir():
        _make_folder(folder.parent, cache)
        with suppress(IsADirectoryError):  # Another start was quicker.
            folder.unlink(missing_ok=True)
        folder.mkdir(exist_ok=True)


def _lock(folder: Path, kind: int) -> int:
    descriptor = os.open(folder, os.O_RDONLY)
    fcntl.flock(descriptor, kind)
    return descriptor


def _delete_unused(beside: Path) -> None:
    """What other releases unpacked, unless they still run."""
    for other in set(beside.parent.iterdir()) - {beside}:
        with suppress(OSError):
            descriptor = _lock(other, fcntl.LOCK_EX | fcntl.LOCK_NB)
            shutil.rmtree(other, ignore_errors=True)
            os.close(descriptor)


def _import_from(tree: Path) -> None:
    """In place of whatever libraries the computer has."""
    checked_finder = machinery.FileFinder.path_hook(
        (machinery.ExtensionFileLoader, machinery.EXTENSION_SUFFIXES),
        (CheckedLoader, machinery.SOURCE_SUFFIXES),
    )

    def finder(path: str) -> machinery.FileFinder:
        if not Path(path).is_relative_to(tree):
            raise ImportError
        return checked_finder(path)  # type: ignore[return-value]

    sys.path_hooks.insert(0, finder)
    standard = [entry for entry in sys.path[1:] if not entry.endswith("-packages")]
    sys.path[:] = [str(tree), *standard]


def main() -> int:
    executable = Path(__file__).absolute().parent
    cache = Path(os.path.expanduser(os.environ.get("PEX_ROOT") or "~/.cache/hivehive")).absolute()
    try:
        _import_from(unpacked(executable, cache))
    except (zipfile.BadZipFile, zlib.error, EOFError):
        sys.exit(f"hivehive: {executable} is damaged; copy it to this computer again")
    except OSError as error:
        sys.exit(
            f"hivehive: cannot unpack into {cache}: {error.strerror}. "
            "The variable PEX_ROOT names another folder"
        )
    os.environ["PEX"] = str(executable)  # For `hivehive service`.
    from hivehive import cli

    return cli.main()


if __name__ == "__main__":
    sys.exit(main())
