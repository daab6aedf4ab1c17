"""The known holes of a layout, arranged for asking which one a point falls on."""

import numpy as np
from numpy.typing import NDArray

from hivehive.hotels.nests.matching.poses import Discs, Floats, Points

Indexes = NDArray[np.intp]

_MAP_CELLS = 256
_NEIGHBOUR_PAIRS = 600
# A hole's measured radius scatters by about this much, as a difference of logarithms.
_RADIUS_SCATTER = 0.25
# Of the pitch. Holes that were meant to be in rows stray by less.
_OFF_ROW = 0.2


class Pattern:
    def __init__(self, holes: Discs) -> None:
        self.holes = holes
        centres, radii = holes.centres, holes.radii
        gaps = np.abs(centres[:, None] - centres)
        np.fill_diagonal(gaps, np.inf)
        count = min(len(holes) - 1, max(6, _NEIGHBOUR_PAIRS // len(holes)))
        self.neighbours = np.argsort(gaps, axis=1)[:, :count].astype(np.int16)
        nearest = np.minimum(gaps.min(axis=1), 8 * radii)
        self.pitch = float(np.median(nearest))
        self.is_irregular = self._off_row() > _OFF_ROW * self.pitch
        self.span = max(self.pitch, float(np.std(centres)))
        # How far a sighting of a hole scatters, and how far off it can still be that hole.
        self.scatter = 0.25 * radii + 0.04 * nearest
        self.reach = np.minimum(0.5 * nearest, 3 * self.scatter)
        self._draw_map()

    def closeness(self, centres: Points, radii: Floats) -> tuple[Indexes, Floats]:
        """For an array of any shape: each disc's nearest hole, and its fit from 0 to 1."""
        cells = (centres - self._corner) / self._cell
        rows = np.clip(cells.imag, 0, _MAP_CELLS - 1).astype(np.intp)
        columns = np.clip(cells.real, 0, _MAP_CELLS - 1).astype(np.intp)
        nearest = self._map[rows, columns].astype(np.intp)
        distance = np.abs(centres - self.holes.centres[nearest])
        misfit = (distance / self.scatter[nearest]) ** 2
        misfit += (np.log(radii / self.holes.radii[nearest]) / _RADIUS_SCATTER) ** 2
        is_near = distance < self.reach[nearest]
        return nearest, np.exp(-0.5 * np.minimum(misfit, 12)) * is_near

    def pair(self, discs: Discs) -> tuple[Indexes, Indexes, Floats]:
        """Discs, the holes that they fall on, and how well; each hole takes its best disc."""
        nearest, closeness = self.closeness(discs.centres, discs.radii)
        best_first = np.argsort(-closeness)[: np.count_nonzero(closeness)]
        holes, firsts = np.unique(nearest[best_first], return_index=True)
        return best_first[firsts], holes, closeness[best_first[firsts]]

    def _off_row(self) -> float:
        """In a row or a grid, a hole has one neighbour right opposite another. By how much the
        typical hole misses that."""
        centres = self.holes.centres
        misses = np.full(len(centres), np.inf)
        for neighbour in self.neighbours.T[:3]:
            opposite = 2 * centres - centres[neighbour]
            gaps = np.abs(opposite[:, None] - centres[self.neighbours])
            misses = np.minimum(misses, gaps.min(axis=1))
        return float(np.median(misses))

    def _draw_map(self) -> None:
        centres, margin = self.holes.centres, float(self.reach.max())
        self._corner = complex(centres.real.min() - margin, centres.imag.min() - margin)
        extent = max(np.ptp(centres.real), np.ptp(centres.imag)) + 2 * margin
        self._cell = float(extent) / _MAP_CELLS
        self._map = np.zeros((_MAP_CELLS, _MAP_CELLS), np.int16)
        distances = np.full(self._map.shape, np.inf)
        axis = np.arange(_MAP_CELLS) + 0.5
        for hole, centre in enumerate((centres - self._corner) / self._cell):
            reach = self.reach[hole] / self._cell + 2
            rows = slice(max(0, int(centre.imag - reach)), int(centre.imag + reach))
            columns = slice(max(0, int(centre.real - reach)), int(centre.real + reach))
            distance = np.hypot(axis[rows, None] - centre.imag, axis[columns] - centre.real)
            self._map[rows, columns][distance < distances[rows, columns]] = hole
            np.minimum(distances[rows, columns], distance, out=distances[rows, columns])
