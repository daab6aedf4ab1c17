"""Which known layout a photo shows, and what each of its holes looks like. Touches no storage."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import cached_property
from typing import TYPE_CHECKING

from hivehive.hotels.matching.alignment import (
    MIN_PAIRS,
    Fit,
    align,
    fit_at,
    has_not_moved,
    uprightness,
)
from hivehive.hotels.matching.geometry import Discs, Pattern, Pose
from hivehive.hotels.matching.layout import Expectation, Layout, Nest, Placement
from hivehive.hotels.matching.surface import Surface, find_by_surface
from hivehive.hotels.matching.tones import Tone, tones
from hivehive.hotels.matching.unmoved import known_holes, region_to_search
from hivehive.hotels.terms import SURE_CONFIDENCE, FrameQuality
from hivehive.vision.holes import Circle, Detection, Reading
from hivehive.vision.photo import Photo
from hivehive.vision.quality import judge

if TYPE_CHECKING:
    from hivehive.vision.model import Model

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
class Spot:
    """A place in the photo: a known nest, or a stray that the detector found elsewhere."""

    nest: Nest | None
    circle: Circle
    detection: Detection | None
    reading: Reading = _UNSEEN
    open_look: bytes | None = None  # Given if it should become the nest's picture when open.
    tone: Tone | None = None

    @property
    def is_sure(self) -> bool:
        return self.detection is not None and self.detection.score >= _SURE_SCORE


@dataclass(frozen=True, slots=True)
class Recognition:
    """With spots but no layout, the photo shows a new one, whose plane is the photo itself."""

    width: int
    height: int
    quality: FrameQuality
    layout: Layout | None = None
    pose: Pose | None = None
    spots: Sequence[Spot] = ()
    surface: Surface | None = None

    def carried_over(
        self, then: Sequence[Layout], now: Sequence[Layout], taken_at: datetime
    ) -> "Recognition | None":
        """For layouts that other photos have brought up to date since. None: read it again."""
        if not (self.layout and self.quality == "good") or _forms(then) != _forms(now):
            return None
        layout = next(layout for layout in now if layout.id == self.layout.id)
        nests = {nest.id: nest for nest in layout.nests}
        spots = [replace(spot, nest=spot.nest and nests[spot.nest.id]) for spot in self.spots]
        surface = self.surface if layout.wants_new_surface(taken_at) else None
        return replace(self, layout=layout, spots=spots, surface=surface)


def _forms(layouts: Sequence[Layout]) -> dict[int, object]:
    return {layout.id: layout.form for layout in layouts}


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


def recognise(
    model: "Model",
    photo: Photo,
    taken_at: datetime,
    layouts: Sequence[Layout],
    earlier: Placement | None,
) -> Recognition:
    """A photo that was aligned `earlier` stays in its layout, whatever this model finds in it."""
    expected, proposals = Expectation(taken_at, photo.width, earlier), None
    if layout := expected.own(layouts) or next(iter(expected.likely(layouts)), None):
        pose = expected.pose(layout)
        region = None if earlier else region_to_search(layout, pose, taken_at)
        proposed = model.propose(photo, region)
        if holes := known_holes(model, photo, proposed, layout, pose):
            seen = _Recogniser(model, photo, expected, holes).run(layouts)
            if seen.layout is layout:
                return seen
        proposals = None if region else proposed
    return _Recogniser(model, photo, expected, model.detect(photo, proposals)).run(layouts)


def identify(
    model: "Model", photo: Photo, taken_at: datetime, hotels: Mapping[str, Sequence[Layout]]
) -> tuple[list[str], Recognition]:
    """Which of these hotels the photo shows, and what it shows. Several if they look alike."""
    expected = Expectation(taken_at, photo.width)
    return _Recogniser(model, photo, expected, model.detect(photo)).choose(hotels)


class _Recogniser:
    def __init__(
        self, model: "Model", photo: Photo, expected: Expectation, detections: list[Detection]
    ) -> None:
        self._model = model
        self._photo = photo
        self._expected = expected
        self._taken_at = expected.taken_at
        self._detections = detections
        self._found = Discs.of(self._detections)

    def run(self, layouts: Sequence[Layout]) -> Recognition:
        if own := self._expected.own(layouts):
            return self._read(self._match_again(own))
        likely = self._expected.likely(layouts)
        sightings = list(self._sightings(likely))
        if len(sightings) > 1:
            return max(sightings, key=lambda sighting: self._merit(sighting[0]))[1]
        return sightings[0][1] if sightings else self._unaligned(likely)

    def choose(self, hotels: Mapping[str, Sequence[Layout]]) -> tuple[list[str], Recognition]:
        matches: dict[str, _Match] = {}
        for hotel, layouts in hotels.items():
            tried = map(self._match, self._expected.likely(layouts))
            if match := next((m for m in tried if m and not m.is_other_block), None):
                if match.is_unmistakable:
                    return [hotel], self._read(match)
                matches[hotel] = match
        if not matches:
            return [], self._unaligned([])
        merits = {hotel: self._merit(match) for hotel, match in matches.items()}
        ranked = sorted(merits, key=merits.__getitem__, reverse=True)
        alike = [hotel for hotel in ranked if merits[hotel] > merits[ranked[0]] - _CLEAR_LEAD]
        return alike, self._read(matches[ranked[0]])

    def _match_again(self, layout: Layout) -> _Match:
        if (match := self._match_holes(layout)) and match.fit:
            return match
        pose = self._expected.pose(layout)
        return _Match(
            self._photo, layout, pose, fit_at(layout.pattern, self._found, pose.inverse())
        )

    def _sightings(self, layouts: Sequence[Layout]) -> Iterator[tuple[_Match, Recognition]]:
        for layout in layouts:
            if match := self._match(layout):
                recognition = self._read(match)
                if not self._is_lookalike(match, recognition.spots):
                    yield match, recognition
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
        by_look = _Match(self._photo, layout, expected)
        return (
            by_look if min(by_look.likeness, by_look.wood_likeness or 0) >= _SAME_SURFACE else None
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

    def _read(self, match: _Match) -> Recognition:
        layout, photo = match.layout, self._photo
        placed = match.pose.apply(layout.pattern.holes)
        pairs = zip(match.fit.holes, match.fit.found, strict=True) if match.fit else ()
        detection_of = {int(hole): self._detections[found] for hole, found in pairs}
        in_view = placed.within(photo.width, photo.height)
        spots = []
        for at, (nest, circle) in enumerate(zip(layout.nests, placed.circles(), strict=True)):
            if detection := detection_of.get(at):
                # A plug blurs a hole's edge, so the layout knows its size better.
                spots.append(Spot(nest, Circle(detection.x, detection.y, circle.radius), detection))
            elif in_view[at]:
                spots.append(Spot(nest, circle, None))
        quality = judge(photo, [spot.detection or spot.circle for spot in spots])
        surface = None
        if quality == "good":
            spots = self._classified([*spots, *self._strays(placed, set(detection_of.values()))])
            is_found = layout.is_marked or len(detection_of) >= 0.5 * len(layout.nests)
            is_whole = is_found and in_view.all()
            if is_whole and layout.wants_new_surface(self._taken_at):
                surface = Surface.of(photo, match.pose, layout.pattern)
        return Recognition(photo.width, photo.height, quality, layout, match.pose, spots, surface)

    def _strays(self, placed: Discs, paired: set[Detection]) -> Iterator[Spot]:
        for detection in self._detections:
            if detection not in paired and not placed.overlap(detection):
                yield Spot(None, detection, detection)

    def _classified(self, spots: Sequence[Spot]) -> list[Spot]:
        """A hole is compared with its earliest clear picture when open, if that is older than
        this photo: a rule that does not depend on which photo arrived first."""
        looks = [
            spot.nest.open_look_before(self._taken_at) if spot.nest else None for spot in spots
        ]
        circles = [spot.circle for spot in spots]
        readings = self._model.classify(self._photo, circles, looks)
        classified = []
        for spot, reading, tone in zip(spots, readings, tones(self._photo, circles), strict=True):
            is_open = reading.state == "empty" and reading.confidence >= SURE_CONFIDENCE
            known_at = spot.nest.open_look_at if spot.nest else None
            is_earliest = known_at is None or self._taken_at < known_at
            is_model = is_open and is_earliest and spot.detection is not None
            new_look = self._model.reference(self._photo, spot.circle) if is_model else None
            classified.append(replace(spot, reading=reading, open_look=new_look, tone=tone))
        return classified

    def _is_lookalike(self, match: _Match, spots: Sequence[Spot]) -> bool:
        """Whether nearly all plugs are gone at once, and the wood is another too."""
        layout = match.layout
        is_later = self._taken_at > layout.last_at
        if layout.first_at <= self._taken_at <= layout.last_at:
            return False
        turns = [
            (s.nest.status, s.reading.state) if is_later else (s.reading.state, s.nest.first_state)
            for s in spots
            if s.nest
        ]
        opened, kept = turns.count(("sealed", "empty")), turns.count(("sealed", "sealed"))
        return opened >= max(2, 4 * kept) and match.is_other_block

    def _unaligned(self, likely: Sequence[Layout]) -> Recognition:
        photo, detections = self._photo, self._detections
        quality: FrameQuality = judge(photo, detections)
        if quality == "good" and len(detections) >= (MIN_PAIRS + 1 if likely else MIN_PAIRS):
            spots = self._classified([Spot(None, found, found) for found in detections])
            pose = Pose.similarity(1)
            surface = Surface.of(photo, pose, Pattern(self._found))
            return Recognition(photo.width, photo.height, quality, None, pose, spots, surface)
        if not likely:
            return Recognition(photo.width, photo.height, quality)
        layout, pose = likely[0], self._expected.pose(likely[0])
        is_clear = quality not in ("dark", "blurred")
        if is_clear and _Match(photo, layout, pose).likeness < _OTHER_SURFACE:
            return Recognition(photo.width, photo.height, quality)
        # Nothing can be made out, so the nests are taken to be where they were.
        placed = pose.apply(layout.pattern.holes)
        in_view = placed.within(photo.width, photo.height)
        spots = [
            Spot(nest, circle, None)
            for nest, circle, shows in zip(layout.nests, placed.circles(), in_view, strict=True)
            if shows
        ]
        quality = "blocked" if quality == "good" else quality
        return Recognition(photo.width, photo.height, quality, layout, pose, spots)
