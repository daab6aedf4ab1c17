"""What the owner sees of a file before anything is stored."""

import numpy as np

from hivehive.devices.loggers import wire
from hivehive.devices.loggers.reading.naming import FileSeries, suffix_of
from hivehive.devices.loggers.reading.sheet import Sheet
from hivehive.devices.loggers.reading.units import units_of

FIRST_ROWS = 6
CHART_STRETCHES = 100


def preview_of(sheet: Sheet, report: wire.ImportReport | None) -> wire.ImportPreview:
    return wire.ImportPreview(
        sheets=sheet.sheets,
        headings=sheet.table.headings,
        rows=[[cell[:100] for cell in cells] for cells in sheet.table.sample[:FIRST_ROWS]],
        choices=sheet.choices,
        found=sheet.found,
        columns=[_column(series) for series in sheet.columns],
        questions=sheet.questions,
        notes=sheet.notes,
        report=report,
    )


def _column(series: FileSeries) -> wire.ColumnPreview:
    # The lowest and highest of each stretch, so that a wrong value shows.
    count = len(series.values)
    stretches = np.array_split(np.arange(count), min(count, CHART_STRETCHES))
    shown = np.unique(
        [s[pick(series.values[s])] for s in stretches for pick in (np.argmin, np.argmax)]
    )
    return wire.ColumnPreview(
        heading=series.heading,
        metric=series.metric,
        unit=series.unit.name if series.unit else None,
        units=[unit.name for unit in units_of(suffix_of(series.metric))],
        skipped=series.skipped,
        values=count,
        times=(series.times_ms[shown] / 1000).tolist(),
        points=series.values[shown].tolist(),
    )
