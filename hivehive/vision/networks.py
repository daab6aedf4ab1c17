"""The networks in one ONNX file, whose inputs and outputs docs/model.md describes."""

import hashlib
from pathlib import Path
from typing import Any

import numpy as np
import onnxruntime
from numpy.typing import NDArray

from hivehive.core.wording import Message
from hivehive.vision import crops, neighbours, search
from hivehive.vision.cores import Cores
from hivehive.vision.crops import Pixels
from hivehive.vision.errors import BadModel
from hivehive.vision.neighbours import Floats
from hivehive.vision.verdicts import FINDINGS_LENGTH, VERDICT_LENGTH

OUTPUTS = ("maps", "traits", "verdicts", "findings")
# The input that takes the number of the wanted output. Without it, a file works out all of them.
SWITCH = "wanted"

_CROPS_AT_ONCE = 16


class Networks:
    """Safe to share between threads."""

    def __init__(self, path: Path, cores: Cores) -> None:
        self._cores = cores
        try:
            with path.open("rb") as file:
                digest = hashlib.file_digest(file, "sha256").hexdigest()
        except OSError as error:
            raise BadModel(
                Message(
                    "Cannot read the model {path}: {reason}",
                    path=path,
                    reason=Message.of(error.strerror),
                )
            ) from error
        self.version = f"{path.stem}-{digest[:8]}"
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        # An arena would keep the memory of the largest photo for good.
        options.enable_cpu_mem_arena = options.enable_mem_pattern = False
        options.log_severity_level = 4
        try:
            self._session = onnxruntime.InferenceSession(path, options, ["CPUExecutionProvider"])
            self._idle = _idle_inputs(self._session)
            wanted = self._output_shapes()
            shapes = [self._run(output).shape for output in wanted]
        except Exception as error:  # onnxruntime's errors share no other base.
            raise BadModel(
                Message("{path} is not a HiveHive model in ONNX format", path=path)
            ) from error
        if shapes != list(wanted.values()):
            raise BadModel(
                Message(
                    "The outputs of {path} do not have the shapes of a HiveHive model", path=path
                )
            )

    @property
    def has_examiner(self) -> bool:
        """A file of three networks has none."""
        return "details" in self._idle

    def maps(self, tile: Pixels) -> Floats:
        maps: Floats = self._run("maps", image=tile[None])[0]
        return maps

    def traits(self, stack: Pixels) -> Floats:
        return self._in_parts("traits", "crops", stack)

    def verdicts(self, traits: Floats, circles: Floats) -> Floats:
        near = neighbours.nearest(circles)
        return self._run("verdicts", all_traits=traits, circles=circles, neighbours=near)

    def findings(self, details: Pixels) -> Floats:
        return self._in_parts("findings", "details", details)

    def _in_parts(self, output: str, name: str, rows: Pixels) -> Floats:
        parts = [rows[share] for share in self._cores.shares(len(rows), _CROPS_AT_ONCE)]
        return np.concatenate(
            self._cores.map(lambda part: self._run(output, **{name: part}), parts)
        )

    def _run(self, output: str, **inputs: NDArray[Any]) -> Floats:
        if SWITCH in self._idle:
            inputs[SWITCH] = np.array(OUTPUTS.index(output), np.int64)
        result: Floats = self._session.run([output], self._idle | inputs)[0]
        return result

    def _output_shapes(self) -> dict[str, tuple[int, ...]]:
        cells = search.GRAIN // search.STRIDE
        shapes = {
            "maps": (1, 4, cells, cells),
            "traits": self._idle["all_traits"].shape,
            "verdicts": (1, VERDICT_LENGTH),
        }
        return shapes | ({"findings": (1, FINDINGS_LENGTH)} if self.has_examiner else {})


def _idle_inputs(session: onnxruntime.InferenceSession) -> dict[str, NDArray[Any]]:
    """A run needs every input; the networks that are not wanted get next to nothing."""
    shapes = {given.name: given.shape for given in session.get_inputs()}
    idle: dict[str, NDArray[Any]] = {
        "image": np.zeros((1, search.GRAIN, search.GRAIN, 3), np.uint8),
        "crops": np.zeros((1, crops.PLANES, crops.SIDE, crops.SIDE), np.uint8),
        "all_traits": np.zeros((1, shapes["all_traits"][1]), np.float32),
        "circles": np.ones((1, 4), np.float32),
        "neighbours": np.zeros((1, neighbours.NEIGHBOURS), np.int64),
    }
    if "details" in shapes:
        idle["details"] = np.zeros((1, 3, crops.DETAIL_SIDE, crops.DETAIL_SIDE), np.uint8)
    if SWITCH in shapes:
        idle[SWITCH] = np.zeros((), np.int64)
    return idle
