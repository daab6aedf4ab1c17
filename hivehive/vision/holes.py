"""What a photo is found to show. Positions are pixels of the upright photo at its full size."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

State = Literal["empty", "sealed", "undetermined"]
Plug = Literal["mud", "leaf", "resin"]
# "small" and "slanted" speak of the holes: too few pixels wide, or seen too far from the side.
Quality = Literal["good", "dark", "blurred", "small", "slanted"]
BeeType = Literal["blackmasked", "resin", "leafcutter", "orchard"]

# The size classes, smallest first.
BEE_TYPES: tuple[BeeType, ...] = ("blackmasked", "resin", "leafcutter", "orchard")
PLUGS: tuple[Plug, ...] = ("mud", "leaf", "resin")


class Region(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float


@dataclass(frozen=True, slots=True)
class Circle:
    x: float
    y: float
    radius: float


@dataclass(frozen=True, slots=True)
class Detection(Circle):
    """`roundness` is the short axis of the mouth over its long one: 0.5 from 60 degrees aside.

    It is measured on some of a photo's holes only.
    """

    score: float
    roundness: float | None = field(default=None, kw_only=True)


@dataclass(frozen=True, slots=True)
class Reading:
    """What one photo shows at one place; `confidence` is the probability of that state.

    `plug` is the material of a seal, where that is clear.
    """

    state: State
    confidence: float
    plug: Plug | None = None


@dataclass(frozen=True, slots=True)
class Label:
    """A hole's size class, and its number in that class from 1."""

    bee_type: BeeType
    index: int


@dataclass(frozen=True, slots=True)
class Hole(Detection):
    state: State
    confidence: float
    bee_type: BeeType
    index: int
    plug: Plug | None = None

    @classmethod
    def of(cls, found: Detection, reading: Reading, label: Label) -> "Hole":
        place = (found.x, found.y, found.radius, found.score)
        read = (reading.state, reading.confidence, label.bee_type, label.index)
        return cls(*place, *read, plug=reading.plug, roundness=found.roundness)


@dataclass(frozen=True, slots=True)
class Analysis:
    """The holes, by size class and number. Unless the quality is good, all are undetermined."""

    quality: Quality
    holes: tuple[Hole, ...]
