"""Which known parts a photo shows, and where each of their nests lies, given the holes found."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from operator import attrgetter

import numpy as np

from hivehive.hotels.matching.aligned import AlignedPhoto, Identified, PlacedHole
from hivehive.hotels.matching.alignment import (
    MIN_PAIRS,
    Fit,
    align,
    fit_at,
    has_not_moved,
    slipped,
    uprightness,
)
from hivehive.hotels.matching.geometry import Discs, Pattern, Pose, Warp
from hivehive.hotels.matching.layout import Expectation, Layout
from hivehive.hotels.matching.surface import Surface, find_by_surface
from hivehive.hotels.terms import FrameQuality
from hivehive.vision.holes import Circle, Detection
from hivehive.vision.photo import Photo
from hivehive.vision.quality import SMALL_RADIUS_PX, judge

_SAME_SURFACE = 0.25
# The best of many fits to another hotel reaches more than one fit does.
_SEARCHED_SURFACE = 0.45
_OTHER_SURFACE = 0.12
# In likeness, of a fit over the same fit slipped by a hole.
_SURFACE_LEAD = 0.2
_NEAR_SLIPS, _FAR_SLIPS = 8, 100
_UNMISTAKABLE_PAIRS = 15
_UNMISTAKABLE_TIGHTNESS = 0.7
# A perspective has eight numbers, so it can bend a handful of holes onto almost any others.
_PAIRS_BY_CHANCE = 7
# In merit, of one hotel over another of the same design.
_CLEAR_LEAD = 0.15
# A hole that is squeezed this much has turned out of sight, round the side of a log.
_EDGE_ON = 3
_MOST_STEADIED = 0.3  # Of a radius.
_PARTS_SEARCHED = 3


@dataclass
class _Match:
    photo: Photo = field(repr=False)
    layout: Layout
    pose: Pose
    found: Sequence[Detection] = ()  # The holes that `fit` was sought among.
    fit: Fit | None = None
    is_unmoved: bool = True

    @property
    def warp(self) -> Warp:
        return self.fit.warp.inverse() if self.fit else Warp(self.pose)

    @cached_property
    def placed(self) -> Discs:
        return self.warp.apply(self.layout.pattern.holes)

    @cached_property
    def in_view(self) -> int:
        return int(self.placed.within(self.photo.width, self.photo.height).sum())

    @cached_property
    def likeness(self) -> float:
        """Of the hotel with its surroundings, which tells where the camera points."""
        return self._likeness(with_surroundings=True) or 0.0

    @cached_property
    def wood_likeness(self) -> float | None:
        """Of the hotel alone, which tells one block from the next in the same place."""
        return self._likeness(with_surroundings=False)

    @property
    def is_unmistakable(self) -> bool:
        """No two hotels share an irregular pattern, while many share a grid."""
        fit = self.fit
        if fit is None or not self.layout.pattern.is_irregular:
            return False
        return fit.close_pairs >= _UNMISTAKABLE_PAIRS and fit.tightness >= _UNMISTAKABLE_TIGHTNESS

    @property
    def is_other_block(self) -> bool:
        if self.is_unmistakable:
            return False
        return self.wood_likeness is not None and self.wood_likeness < _OTHER_SURFACE

    @property
    def is_certain(self) -> bool:
        return self.is_unmistakable or (self.wood_likeness or 0) >= _SEARCHED_SURFACE

    @property
    def is_same_piece(self) -> bool:
        """Holes and wood both agree, as far as the photo and the part overlap."""
        pairs = self.fit.close_pairs if self.fit else 0
        is_close = pairs >= max(_PAIRS_BY_CHANCE, 0.6 * self.in_view)
        return is_close and (self.wood_likeness or 0) >= _SEARCHED_SURFACE

    @property
    def is_loose(self) -> bool:
        """Too few holes are found to tell where the others lie."""
        pairs = self.fit.close_pairs if self.fit else 0
        return pairs < min(_UNMISTAKABLE_PAIRS, 0.7 * self.in_view) and not self.layout.is_marked

    @property
    def is_coincidence(self) -> bool:
        """Few holes fit, in a new place, and nothing but they speaks for it."""
        if self.fit is None or self.is_unmoved or self.fit.close_pairs > _PAIRS_BY_CHANCE:
            return False
        return self.wood_likeness is None and self.likeness < _OTHER_SURFACE

    def slipped(self, count: int) -> Iterator["_Match"]:
        pattern, found = self.layout.pattern, Discs.of(self.found)
        for fit in slipped(pattern, found, self.fit, count) if self.fit else ():
            yield replace(self, pose=fit.to_plane.inverse(), fit=fit, is_unmoved=False)

    def _likeness(self, *, with_surroundings: bool) -> float | None:
        holes = self.layout.pattern.holes
        return self.layout.surface.likeness(
            self.photo, self.warp, holes, with_surroundings=with_surroundings
        )


class Recogniser:
    def __init__(self, photo: Photo, detections: list[Detection], expected: Expectation) -> None:
        self._photo = photo
        self._expected = expected
        self._taken_at = expected.taken_at
        self._detections = detections

    def align(self, layouts: Sequence[Layout], ruled_out: Collection[int] = ()) -> AlignedPhoto:
        """A photo that was aligned before stays in its parts, whatever is found in it now."""
        own, answer = self._expected.own(layouts), self._expected.answer
        matches: list[_Match] = []
        for layout in own:
            matches.append(self._match_again(layout, self._left_by(matches)))
        if answer and not own:
            said = (o for o in layouts if answer.shows == "known_part" and o.id == answer.layout_id)
            matches = list(filter(None, map(self._match_as_told, said)))
            if not matches:
                return self._unaligned([])
        hanging, absent = self._expected.likely(layouts)
        taken = {*ruled_out, *(match.layout.id for match in matches)}
        for candidates in (hanging, absent):
            matches = self._with_more(matches, [o for o in candidates if o.id not in taken])
        if matches and matches[0].is_loose:
            first = matches[0]
            matches[0] = self._match_surface(first.layout, self._detections, first.pose) or first
        matches = matches or self._searched([o for o in hanging if o.id not in taken])
        if not matches:
            return self._with_like(self._unaligned(hanging))
        return self._placed_all(matches, is_settled=bool(own or answer))

    def identify(self, hotels: Mapping[str, Sequence[Layout]]) -> Identified:
        found: dict[str, list[_Match]] = {}
        for hotel, layouts in hotels.items():
            hanging, absent = self._expected.likely(layouts)
            matches = self._with_more([], hanging) or self._with_more([], absent)
            if matches and not matches[0].is_other_block:
                if matches[0].is_unmistakable:
                    return Identified([hotel], True, self._placed_all(matches))
                found[hotel] = matches
        # The search by appearance is slow, so only the likeliest hotel gets it.
        for hotel in [] if found else list(hotels)[:1]:
            if matches := self._searched(self._expected.likely(hotels[hotel])[0]):
                found[hotel] = matches
        if not found:
            return Identified([], False, self._with_like(self._unaligned([])))
        merits = {hotel: self._merit(matches[0]) for hotel, matches in found.items()}
        ranked = sorted(merits, key=merits.__getitem__, reverse=True)
        alike = [hotel for hotel in ranked if merits[hotel] > merits[ranked[0]] - _CLEAR_LEAD]
        best = found[ranked[0]]
        return Identified(alike, len(alike) == 1 and best[0].is_certain, self._placed_all(best))

    def _with_more(self, matches: list[_Match], layouts: Sequence[Layout]) -> list[_Match]:
        """The best match takes its holes, and the other parts are sought among those left."""
        while layouts:
            left = self._left_by(matches)
            if matches and len(left) < MIN_PAIRS:
                layouts = [layout for layout in layouts if layout.is_marked]
            tried = (self._match(layout, left) for layout in layouts)
            rivals = [m for m in tried if m and _lies_apart(m, matches)]
            if not rivals:
                break
            best = max(rivals, key=self._merit) if rivals[1:] else rivals[0]
            matches = [*matches, best]
            layouts = [layout for layout in layouts if layout is not best.layout]
        return matches

    def _searched(self, layouts: Sequence[Layout]) -> list[_Match]:
        """A full hotel shows few holes, since plugs hide them. Its wood is still the same. And
        the next piece of a large part shares only its edge with those before."""
        if judge(self._photo) != "good":
            return []
        for layout in [layout for layout in layouts if not layout.is_marked][:_PARTS_SEARCHED]:
            match = self._match_edge(layout) or self._match_among_slips(layout)
            if match := match or self._match_surface(layout, self._detections, self._pose(layout)):
                return [] if self._may_have_slipped(match) else [match]
        return []

    def _match_edge(self, layout: Layout) -> _Match | None:
        """Among all the holes, a narrow overlap counts for less than a wide one by chance."""
        found, count = self._detections, len(self._detections) // 4
        across, down = (sorted(found, key=attrgetter(axis)) for axis in "xy")
        edges = [across[:count], across[-count:], down[:count], down[-count:]]
        for edge in edges if count > _PAIRS_BY_CHANCE else ():
            for rival in self._fits(layout, edge)[:1]:
                fit = fit_at(layout.pattern, Discs.of(found), rival.pose.inverse())
                match = _Match(self._photo, layout, rival.pose, found, fit, is_unmoved=False)
                if match.is_same_piece and not self._may_have_slipped(match):
                    return match
        return None

    def _match_among_slips(self, layout: Layout) -> _Match | None:
        """Where the wood repeats, the fit with the most holes is seldom the true one."""
        doubtful = filter(self._may_have_slipped, self._fits(layout, self._detections)[:1])
        alike = [o for match in doubtful for o in match.slipped(_FAR_SLIPS) if o.is_same_piece]
        return max(alike, key=lambda match: match.wood_likeness or 0, default=None)

    def _left_by(self, matches: Sequence[_Match]) -> list[Detection]:
        paired = {m.found[at] for m in matches if m.fit for at in m.fit.found}
        return [
            hole
            for hole in self._detections
            if hole not in paired and not any(m.placed.overlap(hole) for m in matches)
        ]

    def _with_like(self, seen: AlignedPhoto) -> AlignedPhoto:
        others = self._expected.unplaced if seen.fits_nothing else ()
        matches = (self._match_holes(other, self._detections) for other in others)
        like = (match.layout.id for match in matches if match and not match.is_other_block)
        return replace(seen, like=next(like, None))

    def _pose(self, layout: Layout) -> Pose:
        return self._expected.pose(layout, self._photo.width)

    def _match_again(self, layout: Layout, found: Sequence[Detection]) -> _Match:
        if (match := self._match_holes(layout, found)) and match.fit:
            return match
        pose = self._pose(layout)
        fit = fit_at(layout.pattern, Discs.of(found), pose.inverse())
        return _Match(self._photo, layout, pose, found, fit)

    def _match_as_told(self, layout: Layout) -> _Match | None:
        """Someone vouches for the part, so its wood may look as it likes. Its holes must fit."""
        for match in self._fits(layout, self._detections)[:1]:
            pairs, found = match.fit.close_pairs if match.fit else 0, len(match.found)
            is_telling = pairs > _PAIRS_BY_CHANCE or pairs >= 0.85 * found
            if is_telling and pairs >= 0.7 * min(found, match.in_view):
                return match
        return None

    def _match(self, layout: Layout, found: Sequence[Detection]) -> _Match | None:
        """The detector is of no help with holes that the owner had to mark."""
        marked = layout.is_marked and self._match_surface(layout, (), self._pose(layout))
        return marked or self._match_holes(layout, found)

    def _fits(self, layout: Layout, found: Sequence[Detection]) -> list[_Match]:
        """The best first."""
        pattern, to_plane = layout.pattern, self._pose(layout).inverse()
        rivals = [
            _Match(
                self._photo,
                layout,
                fit.to_plane.inverse(),
                found,
                fit,
                has_not_moved(pattern, fit, to_plane),
            )
            for fit in align(pattern, Discs.of(found), to_plane)
        ]
        # Comparing the wood is slow, and no fit convinces with less than half of the holes.
        if not any(m.fit and 2 * m.fit.close_pairs >= min(len(found), m.in_view) for m in rivals):
            return []
        return sorted(rivals, key=self._merit, reverse=True) if rivals[1:] else rivals

    def _match_holes(self, layout: Layout, found: Sequence[Detection]) -> _Match | None:
        rivals = self._fits(layout, found)
        if rivals and self._is_convincing(rivals[0]) and not self._may_have_slipped(rivals[0]):
            return rivals[0]
        # Too few holes show, but the hotel itself may be where it was.
        in_place = _Match(self._photo, layout, self._pose(layout))
        return (
            in_place
            if min(in_place.likeness, in_place.wood_likeness or 0) >= _SAME_SURFACE
            else None
        )

    def _match_surface(
        self, layout: Layout, found: Sequence[Detection], expected: Pose
    ) -> _Match | None:
        likeness, pose = find_by_surface(layout.surface, layout.pattern, self._photo, expected)
        fit = fit_at(layout.pattern, Discs.of(found), pose.inverse()) if found else None
        match = _Match(self._photo, layout, pose, found, fit)
        # The outline alone makes any two blocks alike.
        return match if likeness >= _SEARCHED_SURFACE and not match.is_other_block else None

    def _merit(self, match: _Match) -> float:
        if match.fit is None:
            return match.likeness
        explained = match.fit.score / max(len(match.found), 8)
        upright = uprightness(match.fit, self._pose(match.layout).inverse())
        return 2 * explained + match.likeness + 0.1 * (match.is_unmoved + upright)

    def _is_convincing(self, match: _Match) -> bool:
        assert match.fit is not None
        # Other wood may be a second block of the same design. Only a fixed camera is trusted
        # to show the same one in another light.
        if match.is_coincidence or (match.is_other_block and not self._expected.by_camera):
            return False
        pairs, in_view = match.fit.close_pairs, match.in_view
        if match.is_unmistakable and pairs >= 0.5 * min(len(match.found), in_view):
            return True
        is_explained = pairs >= 0.85 * len(match.found)
        if is_explained and pairs >= max(5, 0.5 * in_view):
            # Two blocks of one design differ only by the drill's play, and by their wood.
            enough = max(0.95 * in_view, min(len(match.placed), _PAIRS_BY_CHANCE + 1))
            is_exact = match.fit.tightness >= 0.8 and (match.is_unmoved or pairs >= enough)
            return is_exact or not match.is_other_block
        if pairs < 0.6 * min(len(match.found), in_view):
            return False
        is_in_place = match.is_unmoved or (pairs > MIN_PAIRS and match.likeness >= _SAME_SURFACE)
        return is_in_place and (is_explained or not match.is_other_block)

    def _may_have_slipped(self, match: _Match) -> bool:
        """In stacked trays the wood repeats with the holes, so any piece looks like any other.
        Only a fixed place, the whole outline, or wood that fits here alone can then vouch."""
        fit, layout = match.fit, match.layout
        if fit is None or fit.close_pairs < MIN_PAIRS or self._expected.by_camera:
            return False
        fewer, more = sorted((len(match.found), len(layout.pattern.holes)))
        is_whole = fit.close_pairs >= max(0.85 * fewer, 0.75 * more)
        if is_whole or has_not_moved(layout.pattern, fit, self._pose(layout).inverse()):
            return False
        as_alike = max(_SAME_SURFACE, (match.wood_likeness or 0) - _SURFACE_LEAD)
        return any((o.wood_likeness or 0) >= as_alike for o in match.slipped(_NEAR_SLIPS))

    def _placed_all(self, matches: Sequence[_Match], *, is_settled: bool = True) -> AlignedPhoto:
        """A hole that no part knows goes with the nearest. The photo has one quality for all."""
        matches = sorted(matches, key=lambda match: (-match.in_view, match.layout.id))
        unknown: list[list[Detection]] = [[] for _ in matches]
        for hole in self._left_by(matches):
            gaps = [np.abs(m.placed.centres - complex(hole.x, hole.y)).min() for m in matches]
            unknown[int(np.argmin(gaps))].append(hole)
        first, *further = (
            replace(self._placed(m, holes), has_other_wood=not is_settled and m.is_other_block)
            for m, holes in zip(matches, unknown, strict=True)
        )
        good = [part for part in (first, *further) if part.quality == "good"]
        return replace(good[0], further=good[1:]) if good else replace(first, further=further)

    def _placed(self, match: _Match, unknown: Sequence[Detection]) -> AlignedPhoto:
        layout, photo, placed = match.layout, self._photo, match.placed
        pairs = zip(match.fit.holes, match.fit.found, strict=True) if match.fit else ()
        detection_of = {int(hole): match.found[found] for hole, found in pairs}
        in_view = placed.within(photo.width, photo.height)
        in_view &= match.warp.stretch(layout.pattern.holes) < _EDGE_ON
        holes = []
        for at, (nest, circle) in enumerate(zip(layout.nests, placed.circles(), strict=True)):
            if detection := detection_of.get(at):
                known = detection if nest.is_drawn_by(self._taken_at) else circle
                holes.append(PlacedHole(nest, _steadied(detection, known), detection))
            elif in_view[at]:
                holes.append(PlacedHole(nest, circle, None))
        # Plain circles are not judged for their slant: a photo that fits a part is straight enough.
        quality = judge(photo, [hole.circle for hole in holes])
        surface = None
        if quality == "good":
            holes += [PlacedHole(None, found, found) for found in unknown]
            surface = self._grown_surface(match, unknown)
            is_found = layout.is_marked or len(detection_of) >= 0.5 * len(layout.nests)
            is_whole = is_found and in_view.all()
            if not surface and is_whole and layout.wants_new_surface(self._taken_at):
                surface = Surface.of(photo, match.warp, layout.pattern)
        seen = AlignedPhoto(photo.width, photo.height, quality, layout, match.pose, holes, surface)
        return replace(seen, to_plane=match.warp.inverse())

    def _grown_surface(self, match: _Match, unknown: Sequence[Detection]) -> Surface | None:
        """A part grows with a photo that reaches further, so that the next piece finds its wood."""
        layout, new = match.layout, match.warp.inverse().apply(Discs.of(unknown))
        if match.is_unmoved or np.count_nonzero(~layout.surface.shows(new.centres)) < MIN_PAIRS:
            return None
        pattern = Pattern(Discs.of([*layout.pattern.holes.circles(), *new.circles()]))
        return Surface.of(self._photo, match.warp, pattern).filled_from(layout.surface)

    def _unaligned(self, likely: Sequence[Layout]) -> AlignedPhoto:
        photo, detections = self._photo, self._detections
        quality: FrameQuality = judge(photo, detections)
        if quality == "good" and len(detections) >= (MIN_PAIRS + 1 if likely else MIN_PAIRS):
            holes = [PlacedHole(None, found, found) for found in detections]
            pose = Pose.similarity(1)
            surface = Surface.of(photo, Warp(pose), Pattern(Discs.of(detections)))
            return AlignedPhoto(photo.width, photo.height, quality, None, pose, holes, surface)
        if not likely or (likely[1:] and not self._expected.by_camera):
            return AlignedPhoto(photo.width, photo.height, quality)
        layout, pose = likely[0], self._pose(likely[0])
        is_clear = quality not in ("dark", "blurred")
        if is_clear and _Match(photo, layout, pose).likeness < _OTHER_SURFACE:
            return AlignedPhoto(photo.width, photo.height, quality)
        # Nothing can be made out, so the nests are taken to be where they were.
        placed = pose.apply(layout.pattern.holes)
        in_view = placed.within(photo.width, photo.height)
        holes = [
            PlacedHole(nest, circle, None)
            for nest, circle, shows in zip(layout.nests, placed.circles(), in_view, strict=True)
            if shows
        ]
        quality = "blocked" if quality == "good" else quality
        return AlignedPhoto(photo.width, photo.height, quality, layout, pose, holes)


def _steadied(found: Circle, known: Circle) -> Circle:
    """A plug blurs a hole's edge, so the part knows its circle better than one photo does.

    The centre gives way only so far, since a tube that stands out really does shift. A small
    hole keeps its centre, as no gain was measured for those.
    """
    pull = complex(known.x - found.x, known.y - found.y) * (known.radius >= SMALL_RADIUS_PX)
    pull /= max(1, abs(pull) / (_MOST_STEADIED * known.radius))
    return Circle(found.x + pull.real, found.y + pull.imag, known.radius)


def _lies_apart(match: _Match, others: Sequence[_Match]) -> bool:
    """Two parts cannot be in one place. Beside a known part, only its own wood vouches for
    another: any few holes that are left over fit some regular rows."""
    if not others:
        return True
    if not match.is_unmistakable and (match.wood_likeness or 0) < _SAME_SURFACE:
        return False
    in_view = match.placed.within(match.photo.width, match.photo.height)
    circles = match.placed.take(np.flatnonzero(in_view)).circles()
    covered = sum(any(other.placed.overlap(circle) for other in others) for circle in circles)
    return 2 * covered < len(circles)
