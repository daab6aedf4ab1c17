import pytest

from hivehive.vision.holes import Circle, Detection
from hivehive.vision.selection import choose, gaps_in_rows

ROW = [Detection(100 + 40 * at, 100, 10, 0.95) for at in range(4)]


@pytest.mark.parametrize(
    ("other", "kept"),
    [
        (Detection(140, 140, 10, 0.55), True),
        (Detection(140, 140, 5, 0.87), True),
        (Detection(140, 140, 10, 0.35), False),
        (Detection(140, 140, 5, 0.55), False),
        (Detection(140, 220, 10, 0.55), False),
        (Detection(140, 450, 10, 0.99), False),
        (Detection(145, 100, 4, 0.9), False),
    ],
    ids=["faint", "small", "too faint", "faint and small", "faint and apart", "lone", "inside"],
)
def test_a_candidate_beside_a_row_of_holes(other, kept):
    assert choose([*ROW, other]) == [0, 1, 2, 3] + [4] * kept


def test_a_few_spots_or_many_doubtful_ones_are_no_hotel():
    assert choose([]) == choose(ROW[:2]) == []
    assert choose([Detection(hole.x, hole.y, hole.radius, 0.75) for hole in ROW]) == []


def test_a_gap_in_a_regular_row_is_a_place_to_look():
    grid = [Circle(40 * column + 5 * row, 50 * row, 10) for row in range(3) for column in range(6)]
    assert gaps_in_rows(grid) == []
    for missing in (grid[1], grid[8]):
        [gap] = gaps_in_rows([hole for hole in grid if hole != missing])
        assert (gap.x, gap.y, gap.radius) == (missing.x, missing.y, 10)


@pytest.mark.parametrize("last", [Circle(138, 0, 10), Circle(120, 18, 10), Circle(120, 0, 6)])
def test_holes_out_of_step_or_of_another_size_leave_no_gap(last):
    assert gaps_in_rows([Circle(0, 0, 10), Circle(40, 0, 10), last]) == []
