import pytest

from tests.support.nests import Camera, KnowingModel


@pytest.fixture
def start_camera(monkeypatch, start_station):
    """A camera at a station with these settings, whose model knows the truth."""
    model = KnowingModel()
    monkeypatch.setattr("hivehive.vision.model.Model", lambda *_: model)

    async def start(**sections):
        return Camera(await start_station(**sections), model)

    return start
