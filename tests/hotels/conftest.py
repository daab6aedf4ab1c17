import pytest

from tests.support.nests import Camera, KnowingModel


@pytest.fixture
def model(monkeypatch):
    knowing = KnowingModel()
    monkeypatch.setattr("hivehive.vision.model.Model", lambda *_: knowing)
    return knowing


@pytest.fixture
async def camera(model, start_station):
    return Camera(await start_station(), model)
