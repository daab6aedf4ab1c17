"""All networks as one ONNX file, their opinions weighed for real hotels."""

from pathlib import Path

import torch
from torch import Tensor, nn

from hivehive.vision import crops
from hivehive.vision.neighbours import NEIGHBOURS
from hivehive.vision.networks import OUTPUTS
from tools.training.examiner import MATERIAL, ROUNDNESS, VERDICT, Examiner
from tools.training.networks import Comparer, Finder, Reader, logarithm
from tools.training.painted import painted_networks
from tools.training.switch import add_switch

# What the logits of each opinion count: for the state, and for being a hole. With the thresholds
# of the station, these are all that was chosen on real photos.
_COMPARER = (0.45, 0.45)
_EXAMINER = (0.55, 0.55)
_FINDER = 0.7
_PAINTED_STATE = 0.25
# Its word on being a hole counts for less as the radius grows, for it never learnt real grain.
_PAINTED_HOLE, _PAINTED_RADII_PX = (0.35, 0.1), (12, 30)
# Added to the logit of being sealed, as real hotels have fewer seals than rendered ones.
_SEAL_PRIOR = -1.0
# Added to the logits of the plugs: resin is rare in real hotels.
_PLUG_PRIOR = (0.0, 0.0, -1.0)


def _painted_weight(radius: Tensor) -> Tensor:
    (small, large), (most, least) = _PAINTED_RADII_PX, _PAINTED_HOLE
    return most + (least - most) * ((radius - small) / (large - small)).clamp(0, 1)


def _weighed(logits: Tensor, weights: tuple[float, float | Tensor]) -> Tensor:
    return torch.cat([weights[0] * logits[:, :3], weights[1] * logits[:, 3:]], 1)


class _Shipped(nn.Module):
    def __init__(
        self, finder: Finder, reader: Reader, comparer: Comparer, examiner: Examiner
    ) -> None:
        super().__init__()
        self.finder, self.reader, self.comparer, self.examiner = finder, reader, comparer, examiner
        self.painted_reader, self.painted_comparer = painted_networks()
        self.logarithms = nn.Buffer(logarithm(torch.arange(256.0)))
        self.prior = nn.Buffer(torch.tensor([0, _SEAL_PRIOR, 0, 0]))
        self.plug_prior = nn.Buffer(torch.tensor(_PLUG_PRIOR))

    def forward(
        self,
        image: Tensor,
        stack: Tensor,
        traits: Tensor,
        circles: Tensor,
        near: Tensor,
        details: Tensor,
    ) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        return (
            self._maps(image),
            self.traits(stack.float()),
            self._verdicts(traits, circles, near),
            self._findings(details.float()),
        )

    def traits(self, stack: Tensor) -> Tensor:
        return torch.cat([self.reader(stack), self.painted_reader(stack)], 1)

    def _maps(self, image: Tensor) -> Tensor:
        planes = image.permute(0, 3, 1, 2)
        # Looking the logarithms up takes a third of the time of working them out.
        logs = self.logarithms.gather(0, planes.flatten().int()).view_as(planes)
        maps = self.finder.maps(logs)
        return torch.cat([maps[:, :1].sigmoid(), maps[:, 1:]], 1)

    def _verdicts(self, traits: Tensor, circles: Tensor, near: Tensor) -> Tensor:
        (own, painted), photo = traits.chunk(2, 1), torch.ones_like(circles[:, :1]).T
        logits = _weighed(self.comparer(own, circles, near, photo), _COMPARER) + self.prior
        radius, score = circles[:, 2:3], circles[:, 3:]
        second = self.painted_comparer(painted, circles, near, photo)
        logits = logits + _weighed(second, (_PAINTED_STATE, _painted_weight(radius)))
        # A known hole has no score, and adds nothing.
        proposed = _FINDER * score.logit(1e-3) * (score > 0)
        return torch.cat([logits[:, :3].softmax(1), (logits[:, 3:] + proposed).sigmoid()], 1)

    def _findings(self, details: Tensor) -> Tensor:
        findings = self.examiner(details)
        plugs = (findings[:, MATERIAL] + self.plug_prior).softmax(1)
        roundness = findings[:, ROUNDNESS:].sigmoid()
        return torch.cat([_weighed(findings[:, VERDICT], _EXAMINER), plugs, roundness], 1)


def export(
    finder: Finder, reader: Reader, comparer: Comparer, examiner: Examiner, path: Path
) -> None:
    shipped = _Shipped(finder, reader, comparer, examiner).eval()
    stack = torch.zeros(2, crops.PLANES, crops.SIDE, crops.SIDE, dtype=torch.uint8)
    examples = {
        "image": torch.zeros(1, 64, 64, 3, dtype=torch.uint8),
        "crops": stack,
        "all_traits": shipped.traits(stack.float()).detach(),
        "circles": torch.ones(2, 4),
        "neighbours": torch.zeros(2, NEIGHBOURS, dtype=torch.int64),
        "details": torch.zeros(2, 3, crops.DETAIL_SIDE, crops.DETAIL_SIDE, dtype=torch.uint8),
    }
    path.parent.mkdir(parents=True, exist_ok=True)
    torch.onnx.export(
        shipped,
        tuple(examples.values()),
        str(path),
        input_names=list(examples),
        output_names=list(OUTPUTS),
        dynamic_axes={
            "image": {1: "height", 2: "width"},
            "maps": {2: "rows", 3: "columns"},
            **{name: {0: "some"} for name in ("crops", "traits")},
            **{name: {0: "examined"} for name in ("details", "findings")},
            **{name: {0: "all"} for name in ("all_traits", "circles", "neighbours", "verdicts")},
        },
        opset_version=17,
        dynamo=False,
    )
    add_switch(path)
