"""What a photo is found to show. Positions are pixels of the upright photo at its full size."""

from dataclasses import dataclass
from typing import Literal

State = Literal["empty", "sealed", "undetermined"]
# Why a hole is undetermined: something is in the way, it is too small, or the odds are even.
Doubt = Literal["hidden", "small", "unsure"]
Plug = Literal["mud", "leaf", "resin"]
# "small" and "slanted" speak of the holes: too few pixels wide, or seen too far from the side.
Quality = Literal["good", "dark", "blurred", "small", "slanted"]
BeeType = Literal["blackmasked", "resin", "leafcutter", "orchard"]

# The networks give their logits in the order of these two.
STATES: tuple[State, ...] = ("empty", "sealed", "undetermined")
PLUGS: tuple[Plug, ...] = ("mud", "leaf", "resin")
# The size classes, smallest first.
BEE_TYPES: tuple[BeeType, ...] = ("blackmasked", "resin", "leafcutter", "orchard")

MAX_HOLES = 2000


@dataclass(frozen=True, slots=True)
class Circle:
    x: float
    y: float
    radius: float


@dataclass(frozen=True, slots=True)
class Detection(Circle):
    """`score` is the probability that this is a hole."""

    score: float


@dataclass(frozen=True, slots=True)
class Reading:
    """What one photo shows at one place; `confidence` is the probability of that state.

    `plug` is the material of a seal, where that is clear. `log_odds` is the natural logarithm of
    the odds of sealed against empty. It is given whatever the state, so that a small or doubtful
    hole can be compared with its own past, but it means nothing when `doubt` is "hidden": behind
    a bee or a leaf, or outside the photo.
    """

    state: State
    confidence: float
    plug: Plug | None = None
    log_odds: float = 0.0
    doubt: Doubt | None = None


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
    log_odds: float = 0.0
    doubt: Doubt | None = None

    @classmethod
    def of(cls, found: Detection, reading: Reading, label: Label) -> "Hole":
        place = (found.x, found.y, found.radius, found.score)
        read = (reading.state, reading.confidence, label.bee_type, label.index)
        return cls(*place, *read, reading.plug, reading.log_odds, reading.doubt)


@dataclass(frozen=True, slots=True)
class Analysis:
    """The holes, by size class and number. Unless the quality is good, all are undetermined."""

    quality: Quality
    holes: tuple[Hole, ...]
