import pytest

from tests.support.cameras import hotel_shot
from tests.support.nests import KnowingModel


@pytest.fixture
def known_shot(monkeypatch):
    """Like `hotel_shot`, for a model that makes no mistake. Ask for it before the station."""
    model = KnowingModel()
    monkeypatch.setattr("hivehive.vision.model.Model", lambda _: model)

    def shoot(*sealed):
        model.learn(hotel_shot(*sealed))
        return hotel_shot(*sealed)

    return shoot
