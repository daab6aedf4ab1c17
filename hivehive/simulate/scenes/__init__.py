"""Rendered photos of bee hotels with their ground truth, for training, tests and the demo.

hotel = make_hotel("block", seed=1)
shot = photograph(hotel, {3: "mud", 7: "bee"}, Conditions(seed=5, weather="sun"))
"""

from hivehive.simulate.scenes.camera import Conditions
from hivehive.simulate.scenes.hotels import KINDS, Hotel, Kind, make_hotel
from hivehive.simulate.scenes.light import Weather
from hivehive.simulate.scenes.plugs import PLUGS, Content
from hivehive.simulate.scenes.shots import Shot, TrueHole, any_contents, photograph

__all__ = [
    "KINDS",
    "PLUGS",
    "Conditions",
    "Content",
    "Hotel",
    "Kind",
    "Shot",
    "TrueHole",
    "Weather",
    "any_contents",
    "make_hotel",
    "photograph",
]
