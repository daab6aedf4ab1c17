import numpy as np
import pytest

from hivehive.simulate.scenes import KINDS, Conditions, any_contents, make_hotel, photograph
from hivehive.vision.photo import decode

SMALL = (320, 240)


@pytest.mark.parametrize("kind", KINDS)
def test_a_seed_gives_the_same_photo_and_another_seed_another(kind):
    def render(seed):
        rng = np.random.default_rng(seed)
        hotel = make_hotel(kind, seed, SMALL, holes=20, mesh=True, close=True)
        return photograph(hotel, any_contents(rng, hotel), Conditions.by_hand(rng))

    shot = render(1)
    assert shot == render(1)
    assert shot.jpeg != render(2).jpeg
    assert bool(shot.holes) == (kind != "none")


def test_the_truth_follows_the_camera():
    hotel = make_hotel("block", 8, SMALL)
    moved = Conditions(shift=(0.1, -0.05), turn_deg=10, lean=(0.1, 0), size=(480, 360), flaws=0)
    shot = photograph(hotel, {}, moved)
    grey = decode(shot.jpeg).image.convert("L")
    assert grey.size == (480, 360)
    ratios = [
        grey.getpixel((hole.x, hole.y)) / grey.getpixel((hole.x, hole.y - 1.6 * hole.radius))
        for hole in shot.holes
    ]
    # A glint or a lit wall brightens some bores.
    assert np.median(ratios) < 0.6
    assert max(ratios) < 0.9


def test_contents_decide_the_true_state():
    shot = photograph(make_hotel("block", 8), {0: "mud", 2: "hatched", 9: "bee", 15: "covered"})
    states = [shot.holes[at].state for at in (0, 1, 2, 9, 15)]
    assert states == ["sealed", "empty", "empty", "undetermined", "undetermined"]


def test_a_plug_on_the_seam_between_two_boards_is_not_as_dark_as_the_seam():
    hotels = [make_hotel("boards", seed, SMALL, holes=20) for seed in range(8)]
    for hotel in hotels:
        wood = np.median(hotel.albedo.reshape(3, -1)[:, hotel.pixels.index])
        assert np.median(hotel.linings) > 0.6 * wood
