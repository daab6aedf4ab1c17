"""Commands for photos: analysing files, importing them, and reading stored ones again."""

import argparse
import json
import sys
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

from hivehive.cli.client import connect
from hivehive.cli.commands import Commands, ProgressBar
from hivehive.core.clock import time_zone
from hivehive.core.errors import HiveError, NotFound
from hivehive.settings import Settings
from hivehive.web.client import Client

if TYPE_CHECKING:
    from hivehive.hotels.photos.import_routes import AnalysisProgress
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
    parser.add_argument("--model", metavar="DIR", help="default: the nests.model setting")

    parser = commands.add("reanalyse", "read stored photos again with the current model", reanalyse)
    parser.add_argument("--module", metavar="NAME", help="only this hotel, by its name or id")

    parser = commands.add(
        "import photos", "load a folder of photos of one bee hotel", import_photos
    )
    parser.add_argument("folder", type=Path, metavar="DIR", help="its subfolders are read too")
    parser.add_argument(
        "--module", required=True, metavar="NAME", help="a hotel's name or id, or a new name"
    )
    parser.add_argument(
        "--skip-undated",
        action="store_true",
        help="leave out photos with no date in EXIF or name, instead of using their file's time",
    )

    parser = commands.add(
        "import highfive", "bring over a HighFive installation", import_installation
    )
    parser.add_argument(
        "source", type=Path, metavar="DIR", help="its data folder, or a tar archive of that"
    )
    parser.add_argument(
        "--keep-battery",
        action="store_true",
        help="keep its battery readings, if your cameras really measured them",
    )


def analyse(arguments: argparse.Namespace, settings: Settings) -> int:
    """A photo that cannot be read is reported, and the others are still analysed."""
    from hivehive.vision.errors import VisionError
    from hivehive.vision.markup import marked
    from hivehive.vision.model import Model

    paths = [path for given in arguments.photos for path in _photos_in(given)]
    targets = _mark_targets(paths, arguments.mark) if arguments.mark else []
    folder = arguments.model or settings.nests.model
    try:
        model = Model(Path(folder).expanduser() if folder else None)
    except VisionError as error:
        raise HiveError(str(error)) from error
    entries: list[dict[str, object]] = []
    for at, path in enumerate(paths):
        name = str(path).encode(errors="replace").decode()
        try:
            photo = _read(path)
            analysis = model.analyse(photo)
        except (VisionError, OSError) as error:
            reason = getattr(error, "strerror", None) or str(error)
            print(f"hivehive: {name}: {reason}", file=sys.stderr)
            entries.append({"file": name, "error": reason})
            continue
        entries.append({"file": name, "model": model.version, **_as_json(photo, analysis)})
        if not arguments.json:
            print(("\n" if at else "") + _as_table(name, photo, analysis), flush=True)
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
            "doubt": hole.doubt,
            "logOdds": None if hole.doubt == "hidden" else round(hole.log_odds, 2),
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
        "advice": advice(photo, analysis),
        "holes": holes,
    }


def _as_table(name: str, photo: "Photo", analysis: "Analysis") -> str:
    from hivehive.vision.quality import advice

    flaw = f". {words}" if (words := advice(photo, analysis)) else ""
    if not analysis.holes:
        return f"{name}: no holes found{flaw}"
    counts = Counter(hole.state for hole in analysis.holes)
    states = ", ".join(f"{count} {state}" for state, count in sorted(counts.items()))
    lines = [
        f"{name}: {len(analysis.holes)} holes, {states}{flaw}",
        "size class   nest  state         confidence      x      y  radius  plug or doubt",
    ]
    lines += [
        f"{hole.bee_type:<12}{hole.index:>5}  {hole.state:<14}{hole.confidence:>10.2f}"
        f"{hole.x:>7.0f}{hole.y:>7.0f}{hole.radius:>8.1f}  {hole.plug or hole.doubt or ''}".rstrip()
        for hole in analysis.holes
    ]
    return "\n".join(lines)


async def reanalyse(arguments: argparse.Namespace, settings: Settings) -> None:
    from hivehive.hotels.history.wire import Queued

    async with connect(settings) as station:
        hotels, wanted = await _hotel_names(station), None
        if (
            arguments.module
            and (wanted := await _hotel_id(station, arguments.module)) not in hotels
        ):
            known = ", ".join(sorted(hotels.values())) or "none"
            raise NotFound(f"No module is named {arguments.module!r}; the station has: {known}")
        queued = 0
        for hotel in [wanted] if wanted else hotels:
            queued += (await station.ask("POST", f"/api/modules/{hotel}/reanalyse", Queued)).photos
        outcome = await _read_waiting(station, "Reanalysing", queued, wanted)
    print(f"Photos read with model {outcome.model_version}: {outcome.read}")
    if outcome.skipped:
        print(f"Photos whose file is gone or damaged keep their results: {outcome.skipped}")


async def import_photos(arguments: argparse.Namespace, settings: Settings) -> int:
    from hivehive.hotels.photos.folder_import import FolderImport, scan_folder

    contents, name = scan_folder(arguments.folder), arguments.module.strip()
    files, zone = contents.photos, time_zone(settings.station.time_zone)
    async with connect(settings, may_create=True) as station:
        module_id = await _hotel_id(station, name)
        job = FolderImport(station, zone, module_id, name, arguments.skip_undated)
        with ProgressBar("Photos") as bar:
            await job.load(files, bar)
        failed = (await _read_waiting(station, "Analysis", job.added)).failed
        census: Counter[str] = Counter()
        if module_id in await _hotel_names(station):
            season = await station.ask("GET", f"/api/modules/{module_id}/season", dict)
            census.update(season["totals"]["census"])
            path = f"/api/photo-questions?moduleId={module_id}"
            census["unplaced"] = (await station.ask("GET", path, dict))["photos"]
    for remark in (*contents.remarks(), *job.remarks):
        print(remark, file=sys.stderr)
    left_out = len(files) - job.added - job.known
    others = sum(map(len, contents.passed_over.values()))
    print(
        f"Imported {job.added} of {len(files)} photos into {name} ({module_id});"
        f" {job.known} {_were(job.known)} there already, {left_out} {_were(left_out)} left out,"
        f" and {others} other {'file was' if others == 1 else 'files were'} passed over."
        f" It has {census['holes']} nests, {census['sealed']} sealed,"
        f" {census['unconfirmed']} unconfirmed and {census['unclear']} unclear."
    )
    if count := census["unplaced"]:
        print(
            f"{count} {'photo waits' if count == 1 else 'photos wait'} for an answer on the hotel's"
            " page: no known part of it was found there, so no hole has changed."
        )
    return 0 if not failed and job.added + job.known else 1


async def import_installation(arguments: argparse.Namespace, settings: Settings) -> int:
    from hivehive.devices.highfive.importer import import_highfive

    if not arguments.source.exists():
        raise NotFound(f"{arguments.source} does not exist")
    scratch = settings.station.folder().scratch
    async with connect(settings, may_create=True) as station:
        report = await import_highfive(
            arguments.source, station, scratch, ProgressBar, keep_battery=arguments.keep_battery
        )
        failed = (await _read_waiting(station, "Analysis", report.imported["photos"])).failed
    print("\n".join(report.lines()))
    return 1 if failed else 0


async def _hotel_id(station: Client, name: str) -> str:
    from hivehive.hotels.photos.import_routes import HOTEL_PATH, ImportHotel

    return (await station.ask("GET", HOTEL_PATH, ImportHotel, {"name": name})).id


async def _hotel_names(station: Client) -> dict[str, str]:
    from hivehive.hotels.wire import HotelList

    return {h.id: h.name for h in (await station.ask("GET", "/api/hotels", HotelList)).hotels}


async def _read_waiting(
    station: Client, label: str, total: int, module_id: str | None = None
) -> "AnalysisProgress":
    """Have the station read every waiting photo, of which `total` are known, and show a bar."""
    from hivehive.hotels.photos.import_routes import ANALYSIS_PATH, AnalysisProgress, AnalysisQuery

    with ProgressBar(label) as bar:
        while True:
            now = await station.ask(
                "POST", ANALYSIS_PATH, AnalysisProgress, AnalysisQuery(module_id)
            )
            if total := max(total, now.waiting):
                bar(total if now.finished else total - now.waiting, total)
            if now.finished:
                break
    if now.failed:
        print(f"{now.failed} photos are stored but could not be analysed.", file=sys.stderr)
    return now


def _were(count: int) -> str:
    return "was" if count == 1 else "were"
