"""What an import tells its owner about all that it assumed or left out."""

from hivehive.devices.loggers.wire import ImportNote

_TEXTS = {
    "encoding": "The file is not Unicode, and its letters were read as western European (cp1252)",
    "sheet": "Of the workbook's sheets, {sheet!r} was read",
    "remembered": "Choices made for an earlier file with these headings were used",
    "order": "{example!r} was read as {day}",
    "zone": "Times without a zone were read in {zone}",
    "steady": "The logger keeps no summer time, as the spacing of its rows shows",
    "rows": "Skipped rows without a time: {n}, first {example!r} in line {line}",
    "cells": "Skipped cells of {heading!r} without a value: {n}, first {example!r} in line {line}",
    "beside": "Skipped notes beside the table: {n}, first {example!r} in line {line}",
    "columns": "Skipped columns that are no metrics, or by choice: {headings}",
    "unit": "{heading!r} names no unit, and was taken to be in {unit}",
    "unnamed": "{heading!r} does not say what was measured; choose a metric to have it charted",
    "odd": "{heading!r} reaches {value}, which is hardly {metric}; check its unit",
    "repeats": "{heading!r} has several values for one moment, and all were kept: {n} more",
    "differs": "Values of {metric} that differ from those stored for the same moment: {n}; "
    "the stored ones stay",
    "merged": "An earlier import mixed several quantities in {metric}; they now have series of "
    "their own",
}


def note(code: str, **values: object) -> ImportNote:
    texts = {name: str(value) for name, value in values.items()}
    return ImportNote(code, _TEXTS[code].format(**texts), texts)
