import pytest

from hivehive.core import drives
from hivehive.upkeep.backup import places
from tests.support.restarting import start_restarting  # noqa: F401


@pytest.fixture
def usb_drive(tmp_path, monkeypatch):
    """A folder that the mount table lists, and that counts as a device of its own."""
    drive, table = tmp_path / "media" / "MY STICK", tmp_path / "mounts"
    drive.mkdir(parents=True)
    escaped = str(drive).replace(" ", r"\040")
    table.write_text(f"/dev/mmcblk0p2 / ext4 rw 0 0\n/dev/sda1 {escaped} vfat rw 0 0\n")
    monkeypatch.setattr(drives, "MOUNTS", table)
    monkeypatch.setattr(drives, "MOUNT_PLACES", (drive.parent,))
    monkeypatch.setattr(places, "device_of", lambda path: path.is_relative_to(drive))
    return drive
