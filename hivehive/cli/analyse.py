"""Reading photos with no server and no data folder."""

import argparse
import json
import sys
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

from hivehive.cli.commands import Commands
from hivehive.core.errors import HiveError
from hivehive.settings import Settings

if TYPE_CHECKING:
    from hivehive.vision.holes import Analysis
    from hivehive.vision.photo import Photo

_MARKED_SUFFIXES = (".jpg", ".jpeg", ".png", ".webp")
_LARGEST_FILE_MB = 200


def register(commands: Commands) -> None:
    parser = commands.add("analyse", "find the holes in photos, and which are sealed", analyse)
    parser.add_argument(
        "photos", nargs="+", type=Path, metavar="PHOTO", help="a photo, or a folder of them"
    )
    parser.add_argument("--json", action="store_true", help="print JSON, one entry for each photo")
    parser.add_argument(
        "--mark",
        type=Path,
        metavar="PATH",
        help="write marked-up pictures into this folder; for one photo, it may name the file",
    )
    parser.add_argument("--model", metavar="FILE", help="default: the nests.model setting")


def analyse(arguments: argparse.Namespace, settings: Settings) -> int:
    """A photo that cannot be read is reported, and the others are still analysed."""
    from hivehive.vision.errors import VisionError
    from hivehive.vision.markup import marked
    from hivehive.vision.model import Model

    paths = [path for given in arguments.photos for path in _photos_in(given)]
    targets = _mark_targets(paths, arguments.mark) if arguments.mark else []
    model_file = arguments.model or settings.nests.model
    try:
        model = Model(Path(model_file).expanduser() if model_file else None)
    except VisionError as error:
        raise HiveError(str(error)) from error
    entries: list[dict[str, object]] = []
    for at, path in enumerate(paths):
        name = str(path).encode(errors="replace").decode()
        try:
            photo = _read(path)
        except (VisionError, OSError) as error:
            reason = getattr(error, "strerror", None) or str(error)
            print(f"hivehive: {name}: {reason}", file=sys.stderr)
            entries.append({"file": name, "error": reason})
            continue
        analysis = model.analyse(photo)
        entries.append({"file": name, "model": model.version, **_as_json(photo, analysis)})
        if not arguments.json:
            print(("\n" if at else "") + _as_table(name, analysis), flush=True)
        if targets:
            targets[at].parent.mkdir(parents=True, exist_ok=True)
            marked(photo, analysis.holes).save(targets[at], quality=90)
            print(f"Wrote {targets[at]}", file=sys.stderr)
    if arguments.json:
        print(json.dumps(entries, indent=2))
    return int(any("error" in entry for entry in entries))


def _photos_in(given: Path) -> list[Path]:
    from hivehive.vision.photo import FORMAT_NAMES, PHOTO_SUFFIXES

    if not given.is_dir():
        return [given]
    found = [p for p in given.iterdir() if _is_picture(p, PHOTO_SUFFIXES) and p.name[0] != "."]
    if not found:
        raise HiveError(f"{given} holds no {FORMAT_NAMES} file")
    return sorted(found)


def _is_picture(path: Path, suffixes: tuple[str, ...]) -> bool:
    return path.suffix.lower() in suffixes and not path.is_dir()


def _mark_targets(paths: list[Path], mark: Path) -> list[Path]:
    """One file for each photo, though two photos may have one name."""
    if not _is_picture(mark, _MARKED_SUFFIXES):
        seen: Counter[str] = Counter()
        targets = []
        for path in paths:
            seen[path.stem] += 1
            number = f"-{seen[path.stem]}" if seen[path.stem] > 1 else ""
            targets.append(mark / f"{path.stem}.marked{number}.jpg")
        return targets
    if len(paths) > 1:
        raise HiveError(f"--mark {mark} names one picture; give a folder for {len(paths)} photos")
    if mark.exists() and paths[0].exists() and mark.samefile(paths[0]):
        raise HiveError(f"--mark {mark} would overwrite the photo itself")
    return [mark]


def _read(path: Path) -> "Photo":
    from hivehive.vision.errors import NotAnImage
    from hivehive.vision.photo import decode

    if path.stat().st_size > _LARGEST_FILE_MB * 1_000_000:
        raise NotAnImage(f"The file is over {_LARGEST_FILE_MB} MB, too large for a photo")
    with path.open("rb") as file:
        return decode(file.read(_LARGEST_FILE_MB * 1_000_000))


def _as_json(photo: "Photo", analysis: "Analysis") -> dict[str, object]:
    from hivehive.vision.quality import advice

    holes = [
        {
            "beeType": hole.bee_type,
            "nestIndex": hole.index,
            "state": hole.state,
            "confidence": round(hole.confidence, 3),
            "plug": hole.plug,
            "x": round(hole.x, 1),
            "y": round(hole.y, 1),
            "radius": round(hole.radius, 1),
            "score": round(hole.score, 3),
        }
        for hole in analysis.holes
    ]
    return {
        "width": photo.width,
        "height": photo.height,
        "quality": analysis.quality,
        "advice": advice(analysis),
        "holes": holes,
    }


def _as_table(name: str, analysis: "Analysis") -> str:
    from hivehive.vision.quality import advice

    flaw = f". {words}" if (words := advice(analysis)) else ""
    if not analysis.holes:
        return f"{name}: no holes found{flaw}"
    counts = Counter(hole.state for hole in analysis.holes)
    states = ", ".join(f"{count} {state}" for state, count in sorted(counts.items()))
    lines = [
        f"{name}: {len(analysis.holes)} holes, {states}{flaw}",
        "size class   nest  state         confidence      x      y  radius  plug",
    ]
    lines += [
        f"{hole.bee_type:<12}{hole.index:>5}  {hole.state:<14}{hole.confidence:>10.2f}"
        f"{hole.x:>7.0f}{hole.y:>7.0f}{hole.radius:>8.1f}  {hole.plug or ''}".rstrip()
        for hole in analysis.holes
    ]
    return "\n".join(lines)
