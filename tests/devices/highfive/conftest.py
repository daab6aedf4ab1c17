import asyncio
from contextlib import suppress
from types import SimpleNamespace

import pytest

from hivehive.cli import main
from tests.support.cameras import hotel_shot
from tests.support.nests import KnowingModel


class _Model(KnowingModel):
    """In a photo that it was not taught, it finds nothing."""

    def detect(self, photo):
        with suppress(KeyError):
            return super().detect(photo)
        return []

    def classify(self, photo, circles, references=None):
        return super().classify(photo, circles, references) if circles else []


@pytest.fixture(autouse=True)
def known_shot(monkeypatch):
    """Like `hotel_shot`, for a model that makes no mistake: no test here depends on the weights."""
    model = _Model()
    monkeypatch.setattr("hivehive.vision.model.Model", lambda *_: model)

    def shoot(*sealed):
        model.learn(hotel_shot(*sealed))
        return hotel_shot(*sealed)

    shoot()
    return shoot


@pytest.fixture
def command(hive, capsys, monkeypatch):
    """Runs a command on the station's folder, with the station stopped meanwhile."""
    monkeypatch.setattr("hivehive.cli.return_freed_memory", lambda: None)  # It is process-wide.

    async def run(*arguments):
        await hive.halt()
        words = [*map(str, arguments), "--data-dir", str(hive.folder.root)]
        status = await asyncio.to_thread(main, words)
        await hive.start()
        printed = capsys.readouterr()
        return SimpleNamespace(status=status, out=printed.out, err=printed.err)

    return run
