"""Cropping a photo before it is stored, and marking one that is not stored at all. Blocks."""

import base64
from typing import TYPE_CHECKING

from hivehive.devices.cameras.wire import Crop, PreviewHole, SourcePreview
from hivehive.hotels.pictures import as_jpeg
from hivehive.vision.photo import WORKING_SIDE, Photo, decode

if TYPE_CHECKING:
    from hivehive.vision.model import Model

# A Pi camera's whole width; larger photos are reduced, to bound the memory.
LARGEST_SIDE = 4608
PREVIEW_SIDE = 1280
_WHOLE = Crop(0, 0, 1, 1)


def cropped(image: bytes, crop: Crop) -> bytes:
    # With no more detail than reading the part can use.
    side = min(LARGEST_SIDE, round(2 * WORKING_SIDE / max(crop.width, crop.height)))
    whole = decode(image, side).image
    left, top = int(crop.x * whole.width), int(crop.y * whole.height)
    right = min(whole.width, left + max(1, round(crop.width * whole.width)))
    bottom = min(whole.height, top + max(1, round(crop.height * whole.height)))
    return as_jpeg(whole.crop((left, top, right, bottom)), quality=93)


def preview(image: bytes, crop: Crop | None, model: "Model") -> SourcePreview:
    whole = decode(image)
    part = decode(cropped(image, crop)) if crop else whole
    analysis, crop = model.analyse(part), crop or _WHOLE
    left, top = crop.x * whole.width, crop.y * whole.height
    scale = crop.width * whole.width / part.width
    holes = [
        PreviewHole(left + hole.x * scale, top + hole.y * scale, hole.radius * scale, hole.state)
        for hole in analysis.holes
    ]
    return SourcePreview(_data_url(whole), whole.width, whole.height, analysis.quality, holes)


def _data_url(photo: Photo) -> str:
    photo.image.thumbnail((PREVIEW_SIDE, PREVIEW_SIDE))
    return "data:image/jpeg;base64," + base64.b64encode(as_jpeg(photo.image, quality=82)).decode()
