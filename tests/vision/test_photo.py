import contextlib
import io
import random
import struct
import zlib
from datetime import datetime

import numpy as np
import pillow_heif
import pytest
from PIL import ExifTags, Image, ImageOps

from hivehive.vision.errors import DamagedImage, NotAnImage, TooManyPixels, VisionError
from hivehive.vision.photo import decode, inspect, plain_jpeg
from tests.support.station import sample


def saved(image, kind="JPEG", **options):
    file = io.BytesIO()
    image.save(file, kind, **options)
    return file.getvalue()


def speckled(size=(96, 64)):
    pixels = np.random.default_rng(0).integers(256, size=(size[1], size[0], 3), dtype=np.uint8)
    return Image.fromarray(pixels)


def exif(orientation=1, **details):
    tags = Image.Exif()
    tags[ExifTags.Base.Orientation] = orientation
    tags.get_ifd(ExifTags.IFD.Exif).update({ExifTags.Base[k]: v for k, v in details.items()})
    return tags


@pytest.mark.parametrize("kind", ["JPEG", "PNG", "WEBP", "AVIF", "TIFF"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_photo_is_turned_upright(kind, orientation):
    data = saved(speckled(), kind, exif=exif(orientation))
    expected = ImageOps.exif_transpose(Image.open(io.BytesIO(data)))
    header = inspect(data)
    assert (header.format, header.width, header.height) == (kind.lower(), *expected.size)
    assert decode(data).image.tobytes() == expected.tobytes()


@pytest.mark.parametrize(
    ("details", "expected"),
    [
        ({"DateTimeOriginal": "2026:05:31 12:01:20"}, "2026-05-31T12:01:20"),
        (
            {"DateTimeOriginal": "2026:05:31 12:01:20", "OffsetTimeOriginal": "+02:00"},
            "2026-05-31T12:01:20+02:00",
        ),
        (
            {"DateTimeOriginal": "2026:05:31 12:01:20", "OffsetTimeOriginal": "   :  "},
            "2026-05-31T12:01:20",
        ),
        ({"DateTimeOriginal": "2026:05:14 18:31:30+0000"}, "2026-05-14T18:31:30Z"),
        ({"DateTimeOriginal": "2026-05-14T18:31:30.25-04:00"}, "2026-05-14T18:31:30-04:00"),
        ({"DateTimeOriginal": "2026:05:14 18:31:30 UTC"}, "2026-05-14T18:31:30Z"),
        ({"DateTimeOriginal": "2026:05:14 18:31:30 GMT+02:00"}, "2026-05-14T18:31:30+02:00"),
        ({"DateTimeOriginal": "2026/05/14 6:31 PM"}, "2026-05-14T18:31"),
        ({"DateTimeOriginal": "2026:05:14 24:10:00"}, "2026-05-14T00:10"),
        ({"DateTimeOriginal": "2026:05:14"}, "2026-05-14T12:00"),
        *(
            ({"MakerNote": start.ljust(at, b"\0") + time}, "2026-05-12T09:30:07")
            for start, at, time in [
                (b"\x01\xf1\x03", 22, struct.pack("<6H", 7, 30, 9, 5, 12, 2026)),
                (b"\x01\xf1\x03", 22, struct.pack(">6H", 7, 30, 9, 5, 12, 2026)),
                (b"RECONYXUF", 59, struct.pack("<5BH", 7, 30, 9, 12, 5, 2026)),
                (b"RECONYXH2", 62, struct.pack("<6H", 7, 30, 9, 12, 5, 2026)),
            ]
        ),
        ({"MakerNote": b"\x01\xf1"}, None),
        ({"DateTimeOriginal": "0000:00:00 00:00:00"}, None),
        ({}, None),
    ],
)
def test_the_time_comes_from_exif(details, expected):
    taken_at = inspect(saved(speckled(), exif=exif(**details))).taken_at
    assert taken_at == (expected and datetime.fromisoformat(expected))


@pytest.mark.parametrize(
    ("image", "kind", "expected"),
    [
        (Image.new("I;16", (40, 300), 128 * 257), "PNG", (128, 128, 128)),
        (Image.new("1", (40, 300), 1), "PNG", (255, 255, 255)),
        (Image.new("RGB", (40, 300), (204, 102, 51)).convert("P"), "PNG", (204, 102, 51)),
        (Image.new("RGBA", (40, 300), (0, 0, 0, 0)), "PNG", (255, 255, 255)),
        (Image.new("LA", (40, 300), (90, 255)), "PNG", (90, 90, 90)),
        (Image.new("L", (40, 300), 90), "JPEG", (90, 90, 90)),
        (Image.new("CMYK", (40, 300), (0, 255, 255, 0)), "JPEG", (255, 0, 0)),
    ],
)
def test_every_mode_becomes_rgb(image, kind, expected):
    result = decode(saved(image, kind), max_side=150).image
    assert (result.mode, result.size) == ("RGB", (20, 150))
    assert np.abs(np.asarray(result) - np.array(expected)).max() <= 2


def test_a_phone_photo_with_a_second_picture_inside_is_a_jpeg():
    data = saved(speckled(), "MPO", save_all=True, append_images=[speckled((32, 32))])
    assert inspect(data).format == "jpeg"
    assert decode(data).image.size == (96, 64)


@pytest.mark.parametrize("kind", ["JPEG", "PNG"])
def test_a_large_photo_is_reduced_and_keeps_its_size(kind):
    photo = decode(saved(Image.new("RGB", (2001, 1500)), kind, exif=exif(6)), max_side=600)
    assert (photo.width, photo.height) == (1500, 2001)
    assert photo.image.size == (375, 501)
    assert photo.scale == pytest.approx(0.25, abs=0.001)


@pytest.mark.parametrize("kind", ["JPEG", "PNG"])
def test_a_frame_cut_short_has_a_header_but_is_damaged(kind):
    data = saved(speckled(), kind)
    assert inspect(data[: len(data) // 2]).width == 96
    with pytest.raises(DamagedImage):
        decode(data[: len(data) // 2])


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"<html>", "not a JPEG, PNG, WebP"),
        (saved(speckled(), "GIF"), "not a JPEG, PNG, WebP"),
        (b"\xff\xd8\xff\xe0 and no more", "no valid header"),
        (b"\0\0\0\x18ftypheic", "HEIC"),
    ],
    ids=range(5),
)
def test_what_is_no_image_is_refused_with_the_cause(data, cause):
    with pytest.raises(NotAnImage, match=cause):
        inspect(data)


def test_an_image_that_would_decode_to_gigabytes_is_refused_by_its_header():
    data = bytearray(saved(speckled(), "PNG"))
    data[16:24] = struct.pack(">II", 60_000, 60_000)
    data[29:33] = struct.pack(">I", zlib.crc32(data[12:29]))
    with pytest.raises(TooManyPixels, match="60000 x 60000"):
        decode(bytes(data))


def test_noise_after_a_frame_header_is_a_damaged_photo():
    data = saved(speckled())
    data = data[: data.index(b"\xff\xc0") + 19] + random.Random(0).randbytes(4000)
    assert (inspect(data).width, inspect(data).height) == (96, 64)
    with pytest.raises(DamagedImage):
        decode(data)


@pytest.mark.parametrize("kind", ["JPEG", "AVIF", "TIFF"])
def test_a_position_is_rounded_as_it_is_read(kind):
    tags = exif(DateTimeOriginal="2026:05:31 12:01:20")
    tags[ExifTags.IFD.GPSInfo] = {1: "S", 2: (33.0, 55.0, 29.6), 3: "E", 4: (18.0, 25.0, 26.8)}
    header = inspect(saved(speckled(), kind, exif=tags.tobytes()))
    assert (header.position, header.taken_at.day) == ((-33.92, 18.42), 31)


def test_a_raw_file_is_not_read_as_its_thumbnail():
    with pytest.raises(NotAnImage, match="raw file"):
        inspect(saved(speckled(), "TIFF", tiffinfo={ExifTags.Base.NewSubfileType: 1}))


def test_a_heic_is_decoded_itself_and_not_its_thumbnail():
    saved = io.BytesIO()
    photo = Image.linear_gradient("L").resize((512, 384)).convert("RGB")
    pillow_heif.from_pillow(photo).save(saved, thumbnails=[128], quality=5)
    whole = decode(saved.getvalue()).image
    assert whole.size == (512, 384)
    assert decode(saved.getvalue(), max_side=128).image.tobytes() == whole.reduce(4).tobytes()


def test_a_heic_is_read_and_held_to_the_same_limits():
    data = sample("photo-folder/IMG_0001.HEIC").read_bytes()
    assert inspect(data).taken_at.isoformat() == "2026-06-01T10:00:00+02:00"
    assert decode(data).image.size == (640, 480)
    with pytest.raises(VisionError):
        decode(data[: len(data) // 2])
    size = data.index(b"ispe") + 8
    with pytest.raises(TooManyPixels, match="9000 x 9000"):
        inspect(data[:size] + struct.pack(">II", 9000, 9000) + data[size + 8 :])


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("kind", ["JPEG", "PNG", "WEBP", "AVIF", "TIFF"])
def test_corrupted_files_decode_or_raise_our_errors(kind):
    rng = random.Random(1)
    clean = saved(speckled((24, 16)), kind, exif=exif(6, DateTimeOriginal="2026:05:31 12:01:20"))
    decoded = 0
    for _ in range(300):
        data = bytearray(clean)
        data[rng.randrange(len(data))] = rng.randrange(256)
        with contextlib.suppress(VisionError):
            decoded += decode(bytes(data)).image.mode == "RGB"
    assert 0 < decoded < 300


@pytest.mark.parametrize("kind", ["JPEG", "WEBP", "AVIF"])
def test_the_time_comes_from_xmp_where_exif_has_none(kind):
    xmp = b"""<x xmlns:p="http://ns.adobe.com/photoshop/1.0/">
        <p:DateCreated>2026-05-09T10:15+02:00</p:DateCreated></x>"""
    taken_at = inspect(saved(speckled(), kind, xmp=xmp)).taken_at
    assert taken_at.isoformat() == "2026-05-09T10:15:00+02:00"


def test_the_time_comes_from_iptc_or_from_exif_after_the_pixels():
    fields = b"\x1c\x02\x37\0\x0820260509\x1c\x02\x3c\0\x0b101500+0200"
    block = b"Photoshop 3.0\x008BIM\x04\x04\0\0" + struct.pack(">I", len(fields)) + fields
    jpeg = saved(speckled(), extra=b"\xff\xed" + struct.pack(">H", len(block) + 2) + block)
    tags = exif(DateTimeOriginal="2026:05:09 10:15:00+02:00").tobytes()[6:]
    chunk = struct.pack(">I", len(tags)) + b"eXIf" + tags + zlib.crc32(b"eXIf" + tags).to_bytes(4)
    png = saved(speckled(), "PNG")
    for data in (jpeg, png[:-12] + chunk + png[-12:]):
        assert inspect(data).taken_at.isoformat() == "2026-05-09T10:15:00+02:00"


def claiming(width, height, **options):
    data = saved(speckled(), **options)
    at = data.index(b"\xff\xc2" if options else b"\xff\xc0") + 5
    return data[:at] + struct.pack(">HH", height, width) + data[at + 4 :]


def test_a_jpegs_limit_depends_on_whether_it_decodes_reduced():
    assert inspect(claiming(16384, 12288)).width == 16384
    assert inspect(claiming(8000, 6000, progressive=True)).width == 8000
    for data, limit in [
        (claiming(20000, 15000), 202),
        (claiming(9248, 6936, progressive=True), 50),
        (claiming(8000, 6000, progressive=True, subsampling=0), 31),
    ]:
        with pytest.raises(TooManyPixels, match=f"is {limit} megapixels. Save it"):
            inspect(data)


def test_a_jpeg_that_an_earlier_release_stored_is_still_decoded():
    data = saved(Image.new("L", (8000, 7900)), progressive=True)
    with pytest.raises(TooManyPixels):
        inspect(data)
    assert decode(data, 1000).width == 8000


def test_an_avif_is_held_to_what_its_kind_costs():
    for options, limit in [({}, 25), ({"subsampling": "4:4:4"}, 19)]:
        data = saved(speckled(), "AVIF", **options)
        size = data.index(b"ispe") + 8
        with pytest.raises(TooManyPixels, match=f"is {limit} megapixels"):
            inspect(data[:size] + struct.pack(">II", 9000, 6900) + data[size + 8 :])


@pytest.mark.parametrize("mode", ["RGB", "RGBA", "P"])
def test_a_converted_photo_keeps_its_pixels(mode):
    header = inspect(plain_jpeg(saved(Image.new(mode, (5712, 90)), "PNG", exif=exif(6)), 10**6))
    assert (header.format, header.width, header.height) == ("jpeg", 90, 5712)


@pytest.mark.parametrize("kind", ["JPEG", "PNG", "TIFF", "AVIF", "HEIF"])
@pytest.mark.parametrize(("own", "wanted"), [(1, 6), (6, 1), (6, 8), (5, 3)])
def test_another_orientation_replaces_the_files_own(kind, own, wanted):
    image = Image.new("RGB", (96, 64))
    image.paste("white", (0, 0, 48, 32))
    if kind == "HEIF":
        heif = pillow_heif.from_bytes("RGB", image.size, image.tobytes())
        heif.save(file := io.BytesIO(), exif=exif(own).tobytes())
    data = file.getvalue() if kind == "HEIF" else saved(image, kind, exif=exif(own))
    expected = decode(saved(image, "PNG", exif=exif(wanted))).image
    result = decode(plain_jpeg(data, 10**6, wanted)).image
    assert result.size == expected.size
    assert np.abs(np.asarray(result, int) - np.asarray(expected)).mean() < 5
