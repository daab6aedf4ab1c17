import pytest

from hivehive.vision.holes import Detection
from hivehive.vision.selection import choose

ROW = [Detection(100 + 40 * at, 100, 10, 0.95) for at in range(4)]


@pytest.mark.parametrize(
    ("other", "kept"),
    [
        (Detection(140, 140, 10, 0.55), True),
        (Detection(140, 140, 5, 0.75), True),
        (Detection(140, 140, 10, 0.35), False),
        (Detection(140, 140, 5, 0.55), False),
        (Detection(140, 200, 10, 0.55), False),
        (Detection(140, 400, 10, 0.99), False),
        (Detection(145, 100, 4, 0.9), False),
    ],
    ids=["faint", "small", "too faint", "faint and small", "faint and apart", "lone", "inside"],
)
def test_a_candidate_beside_a_row_of_holes(other, kept):
    assert choose([*ROW, other]) == [0, 1, 2, 3] + [4] * kept


def test_a_few_spots_or_many_doubtful_ones_are_no_hotel():
    assert choose([]) == choose(ROW[:2]) == []
    assert choose([Detection(hole.x, hole.y, hole.radius, 0.75) for hole in ROW]) == []
