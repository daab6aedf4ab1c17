import cmath

import numpy as np
import pytest

from hivehive.hotels.matching.alignment import align, uprightness
from hivehive.hotels.matching.geometry import Discs, Pattern, Pose

UNMOVED = Pose.similarity(1)


def grid(rows, columns, stagger=0.0):
    row, column = np.divmod(np.arange(rows * columns), columns)
    centres = 30 * (column + stagger * (row % 2) + 1j * row * (0.87 if stagger else 1))
    return Discs(centres - centres.mean(), np.full(rows * columns, 10.0))


def scattered(count, seed=1):
    holes = grid(20, 20).take(np.random.default_rng(seed).permutation(400)[:count])
    return jittered(holes, seed, 4)


def jittered(discs, seed, pixels=0.7):
    offsets = np.random.default_rng(seed).normal(0, pixels, (2, len(discs)))
    return Discs(discs.centres + offsets[0] + 1j * offsets[1], discs.radii)


def by_hand(rng):
    lean = np.eye(3)
    lean[2, :2] = rng.uniform(-3e-4, 3e-4, 2)
    factor = cmath.rect(rng.uniform(0.6, 2.5), rng.uniform(-0.3, 0.3))
    return Pose.similarity(factor, complex(*rng.uniform(-80, 80, 2))) @ Pose(lean)


@pytest.mark.parametrize(
    "holes",
    [grid(1, 5), grid(4, 8), grid(15, 20, 0.5), scattered(12), scattered(150)],
    ids=["row", "grid", "honeycomb", "few", "many"],
)
@pytest.mark.parametrize("seed", range(2))
def test_the_true_fit_is_found_despite_perspective_and_missing_holes(holes, seed):
    rng = np.random.default_rng(seed)
    shown = rng.permutation(len(holes))[: max(5, len(holes) * 3 // 4)]
    found = by_hand(rng).apply(jittered(holes.take(shown), seed))
    rivals = align(Pattern(jittered(holes, 99)), found, UNMOVED)
    right = max(np.count_nonzero(shown[fit.found] == fit.holes) for fit in rivals)
    assert right >= 0.97 * len(shown)


def test_a_knock_by_exactly_one_hole_does_not_slip():
    holes = grid(4, 8)
    best = align(Pattern(holes), Pose.similarity(1, 30).apply(holes), UNMOVED)[0]
    assert best.found.tolist() == best.holes.tolist() == list(range(32))


def test_a_grid_without_its_edge_has_two_rivals():
    holes = grid(4, 8)
    rivals = align(Pattern(holes), holes.take(np.flatnonzero(np.arange(32) % 8)), UNMOVED)
    assert sorted(int(fit.holes[0]) for fit in rivals) == [0, 1]


def from_aside(holes, depths, degrees):
    turn = np.radians(degrees)
    across = holes.centres.real * np.cos(turn) + depths * np.sin(turn)
    return jittered(Discs(across + 1j * holes.centres.imag, holes.radii), degrees)


def assert_follows(holes, seen):
    """Every seventh hole is missed, and must still be placed on itself."""
    shown = np.flatnonzero(np.arange(len(holes)) % 7)
    rivals = align(Pattern(holes), seen.take(shown), UNMOVED)
    fit = next(fit for fit in rivals if uprightness(fit, UNMOVED) > 0)
    assert np.count_nonzero(shown[fit.found] == fit.holes) >= 0.97 * len(shown)
    errors = np.abs(fit.warp.inverse().apply(holes).centres - seen.centres)
    assert (errors < 0.5 * seen.radii).all()


@pytest.mark.parametrize("degrees", [10, 25])
def test_a_round_log_is_followed_to_another_side(degrees):
    holes = scattered(150)
    depths = np.sqrt(400**2 - holes.centres.real**2)
    assert_follows(holes, from_aside(holes, depths, degrees))


@pytest.mark.parametrize("house", [lambda seed: grid(5, 6), lambda seed: scattered(200, seed)])
@pytest.mark.parametrize("degrees", [5, 12])
def test_houses_at_different_depths_keep_their_holes(house, degrees):
    """At 12 degrees the second is shifted by one pitch, where a grid would slip."""
    houses = [house(seed) for seed in range(3)]
    width = 1.5 * np.ptp(houses[0].centres.real)
    centres = np.concatenate([one.centres + at * width for at, one in enumerate(houses)])
    holes = jittered(Discs(centres, np.full(len(centres), 10.0)), 1)
    assert_follows(holes, from_aside(holes, np.repeat([0, 145, -70], len(houses[0])), degrees))


def test_a_wall_of_two_thousand_holes_is_followed():
    wall = grid(16, 200)
    holes = jittered(wall.take(np.random.default_rng(1).permutation(len(wall))[:2000]), 1, 3)
    assert_follows(holes, jittered(Pose.similarity(1.1 + 0.1j, 40).apply(holes), 2))


def test_another_pattern_fits_badly():
    rivals = align(Pattern(scattered(40)), scattered(40, seed=2), UNMOVED)
    assert all(fit.close_pairs < 20 for fit in rivals)


@pytest.mark.parametrize("centres", [[], [0, 30], [5, 5, 5, 5]])
def test_degenerate_detections_give_no_fit(centres):
    found = Discs(np.array(centres, complex), np.full(len(centres), 10.0))
    assert align(Pattern(grid(3, 3)), found, UNMOVED) == []


@pytest.mark.parametrize(
    ("scatter", "columns", "is_irregular"), [(0.04, 4, False), (0.04, 12, False), (0.45, 8, True)]
)
def test_a_grid_is_no_irregular_pattern(scatter, columns, is_irregular):
    rng = np.random.default_rng(1)
    grid = (np.arange(columns) + 1.4j * np.arange(4)[:, None]).ravel()
    centres = grid + scatter * (rng.uniform(-1, 1, (len(grid), 2)) @ [1, 1j])
    assert Pattern(Discs(30 * centres, np.full(len(grid), 4.0))).is_irregular == is_irregular
