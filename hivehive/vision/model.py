"""The model: one network proposes holes, a second looks closely at each, a third compares them.

All lie in one ONNX file, whose inputs and outputs docs/model.md describes.
"""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import onnxruntime
from numpy.typing import NDArray

from hivehive.resources import ASSETS
from hivehive.vision import crops, neighbours, search, selection
from hivehive.vision.crops import Pixels
from hivehive.vision.errors import BadModel
from hivehive.vision.holes import BEE_TYPES, Analysis, Circle, Detection, Hole, Reading, State
from hivehive.vision.photo import Photo
from hivehive.vision.quality import judge
from hivehive.vision.search import Floats
from hivehive.vision.sizes import label_holes

SHIPPED_MODEL = ASSETS / "model" / "holes.onnx"
# A verdict is the probability of each of these and that of being a hole at all.
STATES: tuple[State, ...] = ("empty", "sealed", "undetermined")

_VERDICT_LENGTH = len(STATES) + 1
_UNREADABLE = Reading("undetermined", 1.0)
_CROPS_AT_ONCE = 32
_OUTPUTS = ["maps", "traits", "verdicts"]


class Model:
    """Safe to share between threads; each call works on the calling thread alone."""

    def __init__(self, path: Path | None = None) -> None:
        path = path or SHIPPED_MODEL
        try:
            weights = path.read_bytes()
        except OSError as error:
            raise BadModel(f"Cannot read the model {path}: {error.strerror}") from error
        self.version = f"{path.stem}-{hashlib.sha256(weights).hexdigest()[:8]}"
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        # An arena would keep the memory of the largest photo for good.
        options.enable_cpu_mem_arena = False
        options.log_severity_level = 4
        try:
            self._session = onnxruntime.InferenceSession(weights, options, ["CPUExecutionProvider"])
            self._idle = _idle_inputs(self._session)
            shapes = [output.shape for output in self._session.run(_OUTPUTS, self._idle)]
        except Exception as error:  # onnxruntime's errors share no other base.
            raise BadModel(f"{path} is not a HiveHive model in ONNX format") from error
        cells = search.GRAIN // search.STRIDE
        if shapes != [(1, 4, cells, cells), self._idle["all_traits"].shape, (1, _VERDICT_LENGTH)]:
            raise BadModel(f"The outputs of {path} do not have the shapes of a HiveHive model")

    def analyse(self, photo: Photo) -> Analysis:
        """Find, read and label every hole of a photo that has no history."""
        found, verdicts = self._find(photo)
        quality = judge(photo, found)
        readings = [_reading(row) if quality == "good" else _UNREADABLE for row in verdicts]
        holes = [
            Hole(h.x, h.y, h.radius, h.score, r.state, r.confidence, label.bee_type, label.index)
            for h, r, label in zip(found, readings, label_holes(found), strict=True)
        ]
        holes.sort(key=lambda hole: (BEE_TYPES.index(hole.bee_type), hole.index))
        return Analysis(quality, tuple(holes))

    def detect(self, photo: Photo) -> list[Detection]:
        """The holes, open or sealed, best first."""
        return self._find(photo)[0]

    def classify(
        self,
        photo: Photo,
        circles: Sequence[Circle],
        references: Sequence[bytes | None] | None = None,
    ) -> list[Reading]:
        """Read any circles. Pass all of a photo's at once: each is compared with its neighbours."""
        seen = [at for at, circle in enumerate(circles) if _in_frame(photo, circle)]
        past = [references[at] for at in seen] if references else None
        known = [circles[at] for at in seen]
        traits = self._traits(crops.stack(photo, known, past))
        verdicts = self._verdicts(photo, [Detection(c.x, c.y, c.radius, 0) for c in known], traits)
        readings = dict(zip(seen, map(_reading, verdicts), strict=True))
        return [readings.get(at, _UNREADABLE) for at in range(len(circles))]

    def reference(self, photo: Photo, circle: Circle) -> bytes:
        """How an open hole looks, for `classify` to compare with. Any model can read it."""
        return crops.reference(photo, circle)

    def _find(self, photo: Photo) -> tuple[list[Detection], Floats]:
        found = selection.without_repeats(search.candidates(photo, self._maps))
        traits = self._traits(crops.stack(photo, found))
        found = [_corrected(hole, row) for hole, row in zip(found, traits, strict=True)]
        verdicts = self._verdicts(photo, found, traits)
        scores = verdicts[:, len(STATES)].tolist()
        found = [replace(hole, score=score) for hole, score in zip(found, scores, strict=True)]
        chosen = selection.choose(found)
        return [found[at] for at in chosen], verdicts[chosen]

    def _maps(self, tile: Pixels) -> Floats:
        maps: Floats = self._run("maps", image=tile[None])[0]
        return maps

    def _traits(self, stack: Pixels) -> Floats:
        starts = range(0, len(stack), _CROPS_AT_ONCE)
        parts = [self._run("traits", crops=stack[at : at + _CROPS_AT_ONCE]) for at in starts]
        return np.concatenate(parts) if parts else np.empty((0, 0), np.float32)

    def _verdicts(self, photo: Photo, found: Sequence[Detection], traits: Floats) -> Floats:
        if not found:
            return np.empty((0, _VERDICT_LENGTH), np.float32)
        circles = np.array([(h.x, h.y, h.radius, h.score) for h in found], dtype=np.float32)
        circles[:, :3] *= photo.scale
        return self._run(
            "verdicts", all_traits=traits, circles=circles, neighbours=neighbours.nearest(circles)
        )

    def _run(self, output: str, **inputs: NDArray[Any]) -> Floats:
        result: Floats = self._session.run([output], self._idle | inputs)[0]
        return result


def _idle_inputs(session: onnxruntime.InferenceSession) -> dict[str, NDArray[Any]]:
    """A run needs every input; the networks that are not wanted get next to nothing."""
    shapes = {given.name: given.shape for given in session.get_inputs()}
    return {
        "image": np.zeros((1, search.GRAIN, search.GRAIN, 3), np.uint8),
        "crops": np.zeros((1, crops.PLANES, crops.SIDE, crops.SIDE), np.uint8),
        "all_traits": np.zeros((1, shapes["all_traits"][1]), np.float32),
        "circles": np.ones((1, 4), np.float32),
        "neighbours": np.zeros((1, neighbours.NEIGHBOURS), np.int64),
    }


def _in_frame(photo: Photo, circle: Circle) -> bool:
    inset = 0.3 * circle.radius
    return 0 < inset < circle.x < photo.width - inset and inset < circle.y < photo.height - inset


def _corrected(hole: Detection, traits: Floats) -> Detection:
    across, down, growth = traits[:3].tolist()
    x, y = hole.x + across * hole.radius, hole.y + down * hole.radius
    return Detection(x, y, hole.radius * math.exp(growth), hole.score)


def _reading(verdict: Floats) -> Reading:
    best = int(verdict[: len(STATES)].argmax())
    return Reading(STATES[best], float(verdict[best]))
