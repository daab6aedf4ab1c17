import math

import numpy as np
import pytest

from hivehive.vision.holes import BEE_TYPES, Circle, Label
from hivehive.vision.sizes import label_holes

BLOCK = [(7, 7.0), (5, 11.0), (5, 15.5), (4, 21.0)]


def rows_of(rows, turn_deg=0, lean=0.0, seed=0):
    """Circles row by row, measured with some error, on a block that leans away to the right."""
    rng = np.random.default_rng(seed)
    cos, sin = math.cos(math.radians(turn_deg)), math.sin(math.radians(turn_deg))
    circles = []
    for row, (count, radius) in enumerate(rows):
        for x in np.linspace(-130, 130, count):
            near = 1 / (1 + lean * x / 130)
            a, b = np.array([x, 65 * (row - 1.5)]) * near + rng.normal(0, 1.5, 2)
            size = radius * near * math.exp(rng.normal(0, 0.025))
            circles.append(Circle(400 + a * cos - b * sin, 400 + a * sin + b * cos, size))
    return circles


@pytest.mark.parametrize("turn_deg", [0, 12, -30, 55, 168, 180])
@pytest.mark.parametrize("lean", [0, 0.2, -0.2])
def test_classes_go_by_diameter_and_numbers_from_the_left(turn_deg, lean):
    circles = rows_of(BLOCK, turn_deg, lean)
    labels = label_holes(circles)
    expected = [
        kind for kind, (count, _) in zip(BEE_TYPES, BLOCK, strict=True) for _ in range(count)
    ]
    assert [label.bee_type for label in labels] == expected
    for kind in BEE_TYPES:
        row = sorted(
            (c.x, n.index) for c, n in zip(circles, labels, strict=True) if n.bee_type == kind
        )
        assert [index for _, index in row] == list(range(1, len(row) + 1))


def test_a_block_on_its_side_is_numbered_from_the_top():
    assert [label.index for label in label_holes(rows_of(BLOCK, 90))][:7] == [1, 2, 3, 4, 5, 6, 7]


@pytest.mark.parametrize(("turn_deg", "lean"), [(0, 0), (-20, 0), (8, 0.2)])
def test_holes_of_one_size_are_one_class_numbered_row_by_row(turn_deg, lean):
    labels = label_holes(rows_of([(8, 12.0)] * 4, turn_deg, lean))
    assert labels == [Label("orchard", number) for number in range(1, 33)]


@pytest.mark.parametrize(
    ("small", "expected"), [(14.0, "leafcutter"), (7.0, "resin"), (4.5, "blackmasked")]
)
def test_two_sizes_are_named_by_their_ratio(small, expected):
    labels = label_holes(rows_of([(5, small), (5, 21.0)]))
    assert [label.bee_type for label in labels] == [expected] * 5 + ["orchard"] * 5


def test_any_circles_get_distinct_labels_whatever_their_order():
    rng = np.random.default_rng(3)
    for count in [0, 1, 2, 3, 4, 5, 9, 40, 300]:
        circles = [Circle(*rng.uniform(0, 900, 2), rng.uniform(4, 30)) for _ in range(count)]
        labels = label_holes(circles)
        assert len(set(labels)) == count
        assert label_holes(circles[::-1]) == labels[::-1]
    assert {label.bee_type for label in labels} == set(BEE_TYPES)
    assert len(set(label_holes([Circle(5, 5, 3)] * 3))) == 3


def test_a_few_smaller_openings_are_pierced_plugs_and_no_class_of_their_own():
    circles = rows_of([(6, 20.0)] * 4)
    for at, radius in {2: 11, 9: 15, 20: 12}.items():
        circles[at] = Circle(circles[at].x, circles[at].y, radius)
    assert {label.bee_type for label in label_holes(circles)} == {"orchard"}
