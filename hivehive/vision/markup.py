"""A copy of a photo with its holes ringed, coloured by state and labelled."""

from collections import Counter
from collections.abc import Sequence

from PIL import Image, ImageDraw, ImageFont

from hivehive.vision.holes import Hole, State
from hivehive.vision.photo import Photo

# Told apart with any kind of colour blindness.
_COLOURS: dict[State, str] = {"empty": "#56b4e9", "sealed": "#ffb000", "undetermined": "#ffffff"}
_LEAST_SIDE_PX = 1280


def marked(photo: Photo, holes: Sequence[Hole]) -> Image.Image:
    """A label is the size class's initial and the number; a key stands below the picture."""
    zoom = max(1.0, _LEAST_SIDE_PX / max(photo.image.size))
    width, height = (round(side * zoom) for side in photo.image.size)
    scale, text_px = photo.scale * zoom, max(width, height) // 60
    sheet = Image.new("RGB", (width, height + 2 * text_px))
    sheet.paste(photo.image.resize((width, height)))
    draw = ImageDraw.Draw(sheet)
    for hole in holes:
        centre, radius, colour = (
            (hole.x * scale, hole.y * scale),
            hole.radius * scale,
            _COLOURS[hole.state],
        )
        draw.circle(centre, radius + 2, outline=colour, width=max(2, text_px // 8))
        label = f"{hole.bee_type[0].upper()}{hole.index}"
        font = ImageFont.load_default(min(text_px, max(9, round(0.7 * radius))))
        below = (centre[0], centre[1] + radius)
        draw.text(below, label, colour, font, "mm", stroke_width=2, stroke_fill="black")
    counts = Counter(hole.state for hole in holes)
    font, left = ImageFont.load_default(text_px), float(text_px)
    for state, colour in _COLOURS.items():
        entry = f"{counts[state]} {state}"
        draw.text((left, height + text_px), entry, colour, font, "lm")
        left += draw.textlength(entry, font) + 2 * text_px
    return sheet
