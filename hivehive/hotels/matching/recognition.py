"""Which known layout a photo shows, and where each of its nests lies, given the holes found."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import cached_property

from hivehive.hotels.matching.alignment import (
    MIN_PAIRS,
    Fit,
    align,
    fit_at,
    has_not_moved,
    uprightness,
)
from hivehive.hotels.matching.geometry import Discs, Pattern, Pose
from hivehive.hotels.matching.layout import Expectation, Layout, Nest
from hivehive.hotels.matching.surface import Surface, find_by_surface
from hivehive.hotels.matching.tones import Tone
from hivehive.hotels.terms import FrameQuality
from hivehive.vision.holes import Circle, Detection, Reading
from hivehive.vision.photo import Photo
from hivehive.vision.quality import judge

# A layout seen for no longer than this may have come from a misleading photo.
_YOUNG = timedelta(days=2)
_SAME_SURFACE = 0.25
# The best of many fits to another hotel reaches more than one fit does.
_SEARCHED_SURFACE = 0.45
_OTHER_SURFACE = 0.12
_UNMISTAKABLE_PAIRS = 15
_UNMISTAKABLE_TIGHTNESS = 0.7
# A perspective has eight numbers, so it can bend a handful of holes onto almost any others.
_PAIRS_BY_CHANCE = 7
_SURE_SCORE = 0.9
# In merit, of one hotel over another of the same design.
_CLEAR_LEAD = 0.15
_UNSEEN = Reading("undetermined", 1.0)


@dataclass(frozen=True, slots=True)
class PlacedHole:
    """A place in the photo: a known nest, or a hole that was found where none is."""

    nest: Nest | None
    circle: Circle
    detection: Detection | None
    reading: Reading = _UNSEEN
    reference: bytes | None = None  # Set if this is now the earliest picture of it when open.
    tone: Tone | None = None

    @property
    def is_sure(self) -> bool:
        return self.detection is not None and self.detection.score >= _SURE_SCORE


@dataclass(frozen=True, slots=True)
class AlignedPhoto:
    """With holes but no layout, the photo shows a new one, whose plane is the photo itself."""

    width: int
    height: int
    quality: FrameQuality
    layout: Layout | None = None
    pose: Pose | None = None
    holes: Sequence[PlacedHole] = ()
    surface: Surface | None = None
    # The holes fit the layout, but the wood between them is another.
    has_other_wood: bool = False

    def is_lookalike(self, taken_at: datetime) -> bool:
        """Once its holes are read: whether it shows another block of the layout's design.

        It does if the wood is another, and nearly all plugs are gone at once.
        """
        layout = self.layout
        if not (layout and self.has_other_wood) or layout.first_at <= taken_at <= layout.last_at:
            return False
        is_later = taken_at > layout.last_at
        turns = [
            (h.nest.status, h.reading.state) if is_later else (h.reading.state, h.nest.first_state)
            for h in self.holes
            if h.nest
        ]
        opened, kept = turns.count(("sealed", "empty")), turns.count(("sealed", "sealed"))
        return opened >= max(2, 4 * kept)


@dataclass
class _Match:
    photo: Photo = field(repr=False)
    layout: Layout
    pose: Pose
    fit: Fit | None = None
    is_unmoved: bool = True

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
        if self.is_unmistakable or self.layout.never_split:
            return False
        return self.wood_likeness is not None and self.wood_likeness < _OTHER_SURFACE

    @property
    def is_coincidence(self) -> bool:
        """Few holes fit, in a new place, and nothing but they speaks for it."""
        if self.fit is None or self.is_unmoved or self.fit.close_pairs > _PAIRS_BY_CHANCE:
            return False
        return self.wood_likeness is None and self.likeness < _OTHER_SURFACE

    def _likeness(self, *, with_surroundings: bool) -> float | None:
        holes = self.layout.pattern.holes
        return self.layout.surface.likeness(
            self.photo, self.pose, holes, with_surroundings=with_surroundings
        )


class Recogniser:
    def __init__(self, photo: Photo, detections: list[Detection], expected: Expectation) -> None:
        self._photo = photo
        self._expected = expected
        self._taken_at = expected.taken_at
        self._detections = detections
        self._found = Discs.of(self._detections)

    def align(self, layouts: Sequence[Layout], ruled_out: Collection[int] = ()) -> AlignedPhoto:
        """A photo that was aligned before stays in its layout, whatever is found in it now."""
        if own := self._expected.own(layouts):
            return self._placed(self._match_again(own))
        likely = self._expected.likely(layouts)
        matches = list(self._matches([layout for layout in likely if layout.id not in ruled_out]))
        if not matches:
            return self._unaligned(likely)
        best = max(matches, key=self._merit) if matches[1:] else matches[0]
        return replace(self._placed(best), has_other_wood=best.is_other_block)

    def identify(self, hotels: Mapping[str, Sequence[Layout]]) -> tuple[list[str], AlignedPhoto]:
        """Which of these hotels the photo shows: several if they are alike, the likeliest first."""
        matches: dict[str, _Match] = {}
        for hotel, layouts in hotels.items():
            tried = map(self._match, self._expected.likely(layouts))
            if match := next((m for m in tried if m and not m.is_other_block), None):
                if match.is_unmistakable:
                    return [hotel], self._placed(match)
                matches[hotel] = match
        if not matches:
            return [], self._unaligned([])
        merits = {hotel: self._merit(match) for hotel, match in matches.items()}
        ranked = sorted(merits, key=merits.__getitem__, reverse=True)
        alike = [hotel for hotel in ranked if merits[hotel] > merits[ranked[0]] - _CLEAR_LEAD]
        return alike, self._placed(matches[ranked[0]])

    def _match_again(self, layout: Layout) -> _Match:
        if (match := self._match_holes(layout)) and match.fit:
            return match
        pose = self._expected.pose(layout)
        return _Match(
            self._photo, layout, pose, fit_at(layout.pattern, self._found, pose.inverse())
        )

    def _matches(self, layouts: Sequence[Layout]) -> Iterator[_Match]:
        """Up to the first with a layout that has stood the test of time."""
        for layout in layouts:
            if match := self._match(layout):
                yield match
                if layout.last_at - layout.first_at > _YOUNG:
                    return

    def _match(self, layout: Layout) -> _Match | None:
        return self._match_marked(layout) or self._match_holes(layout)

    def _match_holes(self, layout: Layout) -> _Match | None:
        expected = self._expected.pose(layout)
        pattern, to_plane = layout.pattern, expected.inverse()
        rivals = [
            _Match(
                self._photo,
                layout,
                fit.to_plane.inverse(),
                fit,
                has_not_moved(pattern, fit, to_plane),
            )
            for fit in align(pattern, self._found, to_plane)
        ]
        if len(rivals) > 1:
            rivals.sort(key=self._merit, reverse=True)
        if rivals and self._is_convincing(rivals[0]):
            return rivals[0]
        # Too few holes show, but the hotel itself may be where it was.
        in_place = _Match(self._photo, layout, expected)
        return (
            in_place
            if min(in_place.likeness, in_place.wood_likeness or 0) >= _SAME_SURFACE
            else None
        )

    def _match_marked(self, layout: Layout) -> _Match | None:
        """The detector is of no help with holes that it does not find."""
        if not layout.is_marked:
            return None
        likeness, pose = find_by_surface(
            layout.surface, layout.pattern, self._photo, self._expected.pose(layout)
        )
        match = _Match(self._photo, layout, pose)
        # The outline alone makes any two blocks alike.
        return match if likeness >= _SEARCHED_SURFACE and not match.is_other_block else None

    def _merit(self, match: _Match) -> float:
        if match.fit is None:
            return match.likeness
        explained = match.fit.score / max(len(self._found), 8)
        upright = uprightness(match.fit, self._expected.pose(match.layout).inverse())
        return 2 * explained + match.likeness + 0.1 * (match.is_unmoved + upright)

    def _is_convincing(self, match: _Match) -> bool:
        assert match.fit is not None
        if match.is_coincidence:
            return False
        pairs = match.fit.close_pairs
        placed = match.pose.apply(match.layout.pattern.holes)
        in_view = int(placed.within(self._photo.width, self._photo.height).sum())
        if match.is_unmistakable and pairs >= 0.5 * min(len(self._found), in_view):
            return True
        is_explained = pairs >= 0.85 * len(self._found)
        if is_explained and pairs >= max(5, 0.5 * in_view):
            # Two blocks of one design differ only by the drill's play, and by their wood.
            is_exact = match.fit.tightness >= 0.8 and (match.is_unmoved or pairs >= 0.95 * in_view)
            return is_exact or not match.is_other_block
        if pairs < 0.6 * min(len(self._found), in_view):
            return False
        is_in_place = match.is_unmoved or (pairs > MIN_PAIRS and match.likeness >= _SAME_SURFACE)
        return is_in_place and (is_explained or not match.is_other_block)

    def _placed(self, match: _Match) -> AlignedPhoto:
        layout, photo = match.layout, self._photo
        placed = match.pose.apply(layout.pattern.holes)
        pairs = zip(match.fit.holes, match.fit.found, strict=True) if match.fit else ()
        detection_of = {int(hole): self._detections[found] for hole, found in pairs}
        in_view = placed.within(photo.width, photo.height)
        holes = []
        for at, (nest, circle) in enumerate(zip(layout.nests, placed.circles(), strict=True)):
            if detection := detection_of.get(at):
                # A plug blurs a hole's edge, so the layout knows its size better.
                holes.append(
                    PlacedHole(nest, Circle(detection.x, detection.y, circle.radius), detection)
                )
            elif in_view[at]:
                holes.append(PlacedHole(nest, circle, None))
        quality = judge(photo, [hole.detection or hole.circle for hole in holes])
        surface = None
        if quality == "good":
            holes += self._unknown_holes(placed, set(detection_of.values()))
            is_found = layout.is_marked or len(detection_of) >= 0.5 * len(layout.nests)
            is_whole = is_found and in_view.all()
            if is_whole and layout.wants_new_surface(self._taken_at):
                surface = Surface.of(photo, match.pose, layout.pattern)
        return AlignedPhoto(photo.width, photo.height, quality, layout, match.pose, holes, surface)

    def _unknown_holes(self, placed: Discs, paired: set[Detection]) -> Iterator[PlacedHole]:
        for detection in self._detections:
            if detection not in paired and not placed.overlap(detection):
                yield PlacedHole(None, detection, detection)

    def _unaligned(self, likely: Sequence[Layout]) -> AlignedPhoto:
        photo, detections = self._photo, self._detections
        quality: FrameQuality = judge(photo, detections)
        if quality == "good" and len(detections) >= (MIN_PAIRS + 1 if likely else MIN_PAIRS):
            holes = [PlacedHole(None, found, found) for found in detections]
            pose = Pose.similarity(1)
            surface = Surface.of(photo, pose, Pattern(self._found))
            return AlignedPhoto(photo.width, photo.height, quality, None, pose, holes, surface)
        if not likely:
            return AlignedPhoto(photo.width, photo.height, quality)
        layout, pose = likely[0], self._expected.pose(likely[0])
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
