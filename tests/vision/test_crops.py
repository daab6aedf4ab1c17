import numpy as np

from hivehive.vision.crops import NEIGHBOURS, nearest


def test_a_circle_of_the_same_size_comes_before_a_nearer_one_of_another():
    circles = np.array([(0, 0, 10), (25, 0, 3), (40, 0, 10)], dtype=np.float32)
    assert nearest(circles)[0].tolist() == [0, 2, 1] + [0] * (NEIGHBOURS - 3)


def test_of_many_circles_only_the_nearest_count():
    row = np.array([(30 * at, 0, 10) for at in range(40)], dtype=np.float32)
    assert nearest(row)[-1].tolist() == list(range(39, 39 - NEIGHBOURS, -1))
