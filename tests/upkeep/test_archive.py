import io
import random
import shutil
import subprocess
import tarfile
from datetime import UTC, datetime

import pytest

from hivehive.upkeep.backup.archive import ArchiveLabel, ArchiveReader, BadArchive, write_archive

LABEL = ArchiveLabel(1, 1, "hh-0123456789", datetime(2026, 7, 1, tzinfo=UTC), True, "HiveHive")
FILES = {
    "photos/a/empty.jpg": b"",
    "photos/a/block.jpg": b"b" * 512,
    "photos/a/Übung mit\\und\nZeile.jpg": b"odd",
    f"photos/a/{'long' * 60}.jpg": b"long name",
}


@pytest.fixture
def archive(tmp_path):
    pairs = [("photos/a/deleted meanwhile.jpg", str(tmp_path / "gone"))]
    for number, (name, content) in enumerate(FILES.items()):
        (tmp_path / str(number)).write_bytes(content)
        pairs.append((name, str(tmp_path / str(number))))
    return b"".join(write_archive(LABEL, pairs, tmp_path))


def unpacked(archive):
    reader = ArchiveReader(io.BytesIO(archive))
    return reader.label, {member.name: b"".join(member.content) for member in reader.members()}


def test_it_reads_back_what_was_written(archive):
    assert unpacked(archive) == (LABEL, FILES)


@pytest.mark.skipif(not shutil.which("sha256sum"), reason="needs coreutils")
def test_standard_tools_unpack_and_check_it(archive, tmp_path):
    subprocess.run(["tar", "-x"], input=archive, cwd=tmp_path, check=True)
    subprocess.run(
        ["sha256sum", "--strict", "--quiet", "-c", "SHA256SUMS"], cwd=tmp_path, check=True
    )
    assert {name: (tmp_path / name).read_bytes() for name in FILES} == FILES


def test_no_damage_or_cut_gives_other_data_or_another_error(archive):
    chance, refused = random.Random(1), 0
    for _ in range(1500):
        at, broken = chance.randrange(len(archive)), bytearray(archive)
        if chance.random() < 0.3:
            del broken[at : at + chance.choice([1, 512, 1024, len(archive)])]
        else:
            broken[at] ^= 1 << chance.randrange(8)
        try:
            assert unpacked(broken) == (LABEL, FILES)  # Only padding was hit.
        except BadArchive:
            refused += 1
    assert refused > 700


@pytest.mark.parametrize(
    ("name", "kind", "size", "reason"),
    [
        ("../outside", tarfile.REGTYPE, 0, "no name within"),
        ("photos/../../outside", tarfile.REGTYPE, 0, "no name within"),
        ("/outside", tarfile.REGTYPE, 0, "no name within"),
        ("a/" * 40 + "deep", tarfile.REGTYPE, 0, "no name within"),
        ("photos/link", tarfile.SYMTYPE, 0, "not a plain file"),
        ("photos/link", tarfile.LNKTYPE, 0, "not a plain file"),
        ("photos/pipe", tarfile.FIFOTYPE, 0, "not a plain file"),
        ("photos/sparse", tarfile.GNUTYPE_SPARSE, 0, "not a plain file"),
        ("header", tarfile.XHDTYPE, 2**40, "not a plain file"),
        ("name", tarfile.GNUTYPE_LONGNAME, 2**40, "not a plain file"),
        ("photos/huge", tarfile.REGTYPE, 2**60, "cut off"),
        ("photos/negative", tarfile.REGTYPE, -512, "damaged"),
        ("photos/unlisted", tarfile.REGTYPE, 0, "does not match"),
    ],
)
def test_it_refuses_members_that_no_station_writes(archive, name, kind, size, reason):
    info = tarfile.TarInfo(name)
    info.type, info.size = kind, size
    with pytest.raises(BadArchive, match=reason):
        unpacked(archive[:1024] + info.tobuf(tarfile.GNU_FORMAT) + archive[1024:])
