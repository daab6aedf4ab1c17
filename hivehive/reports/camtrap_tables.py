"""The standard's three tables: all of its columns in its order, and the SQL of those we fill.

Every query reads `chosen`, the hotels that go in, and `taxa`, the taxon for the owner's words.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from hivehive.core.db import Db
from hivehive.reports.formats import csv_line
from hivehive.reports.tables import ColumnType, Field
from hivehive.reports.taxa import ANY_ANIMAL, UNNAMED

# Half the diagonal of a hundredth of a degree at the equator, where that is largest.
POSITION_UNCERTAINTY_M = 787

COLUMNS = {
    "deployments": """deploymentID locationID locationName latitude longitude coordinateUncertainty
        deploymentStart deploymentEnd setupBy cameraID cameraModel cameraDelay cameraHeight
        cameraDepth cameraTilt cameraHeading detectionDistance timestampIssues baitUse featureType
        habitat deploymentGroups deploymentTags deploymentComments""",
    "media": """mediaID deploymentID captureMethod timestamp filePath filePublic fileName
        fileMediatype exifData favorite mediaComments""",
    "observations": """observationID deploymentID mediaID eventID eventStart eventEnd
        observationLevel observationType cameraSetupType scientificName count lifeStage sex behavior
        individualID individualPositionRadius individualPositionAngle individualSpeed bboxX bboxY
        bboxWidth bboxHeight classificationMethod classifiedBy classificationTimestamp
        classificationProbability observationTags observationComments""",
}
_TYPES: dict[str, ColumnType] = {"TIMESTAMP": "time", "VARCHAR": "text"}

_GIVEN = """WITH chosen AS (SELECT unnest($2::VARCHAR[]) AS module_id),
    taxa AS (SELECT unnest($3::VARCHAR[]) AS species, unnest($4::VARCHAR[]) AS taxon),
    given AS (SELECT $1::VARCHAR AS station, $5::BOOLEAN AS with_photos)"""


@dataclass(frozen=True)
class PackageScope:
    station_id: str
    hotel_ids: Sequence[str]
    taxa: Mapping[str, str]
    with_photos: bool


def _tags(**values: str) -> str:
    """A tag whose value is missing is left out."""
    pairs = (f"'{key}:' || replace(({sql})::VARCHAR, '|', '/')" for key, sql in values.items())
    return f"concat_ws('|', {', '.join(pairs)})"


_DEPLOYMENT = "station || '-' || module_id"
_NEST = {"nest": "printf('nest-%03d', n.id)", "hole": "n.hole_number", "block": "n.layout_id"}
_MODEL = "'HiveHive model ' || a.model_version"

_DEPLOYMENTS = f"""
    SELECT {_DEPLOYMENT} AS deploymentID, {_DEPLOYMENT} AS locationID,
        coalesce(d.display_name, d.name) AS locationName,
        coalesce(d.latitude, s.latitude) AS latitude,
        coalesce(d.longitude, s.longitude) AS longitude,
        {POSITION_UNCERTAINTY_M} AS coordinateUncertainty,
        deploymentStart, deploymentEnd, timestampIssues,
        false AS baitUse, 'nestSite' AS featureType,
        {_tags(site="s.name")} AS deploymentGroups, {_tags(holes="holes")} AS deploymentTags
    FROM given, chosen JOIN hotels d ON d.id = module_id LEFT JOIN sites s ON s.id = d.site_id
    JOIN (
        SELECT module_id, min(taken_at) AS deploymentStart, max(taken_at) AS deploymentEnd,
            bool_or(NOT by_camera AND dated_by IN ('file', 'arrival')) AS timestampIssues
        FROM captures GROUP BY 1
    ) USING (module_id)
    LEFT JOIN (
        SELECT module_id, count(*) AS holes FROM shown_nests WHERE is_current GROUP BY 1
    ) USING (module_id)
    ORDER BY 1"""

_MEDIA = f"""
    SELECT station || '-photo-' || id AS mediaID, {_DEPLOYMENT} AS deploymentID,
        if(by_camera, 'timeLapse', NULL) AS captureMethod, taken_at AS "timestamp",
        'photos/' || module_id || '/' || filename AS filePath,
        with_photos AND file = 'stored' AS filePublic,
        filename AS fileName, 'image/jpeg' AS fileMediatype,
        if(file = 'stored', NULL, 'The file is no longer kept.') AS mediaComments
    FROM given, chosen JOIN captures USING (module_id) ORDER BY module_id, taken_at, id"""

_CHANGE = """CASE WHEN c.previous_day IS NULL THEN 'foundSealed'
    WHEN c.state = 'sealed' THEN 'sealed' ELSE 'opened' END"""
_EVENT_TAGS = _tags(
    change=_CHANGE,
    changeBy="if(c.by_owner, 'human', 'machine')",
    **_NEST,
    plug="coalesce(owner_plug, p.plug)",
    plugBy="""CASE WHEN owner_plug IS NOT NULL THEN 'human'
        WHEN p.plug IS NOT NULL THEN 'machine' END""",
    widthMm="w.width_mm",
)
# GBIF makes an occurrence of each event of the type `animal`, on its dates.
_EVENTS = f"""
    SELECT concat_ws('-', station, 'nest', n.id, {_CHANGE}, c.capture_id) AS observationID,
        station || '-' || n.module_id AS deploymentID, observationID AS eventID,
        coalesce(earlier.taken_at, c.previous_day, a.taken_at, c.day) AS eventStart,
        coalesce(a.taken_at, c.day) AS eventEnd,
        c.state = 'sealed' AND c.previous_day IS NOT NULL AS is_occurrence,
        'event' AS observationLevel, if(is_occurrence, 'animal', 'unknown') AS observationType,
        if(is_occurrence, coalesce(taxon, '{UNNAMED}'), NULL) AS scientificName,
        if(is_occurrence, 'nesting', NULL) AS behavior,
        if(c.by_owner OR scientificName NOT IN {UNNAMED, ANY_ANIMAL}, 'human', 'machine')
            AS classificationMethod,
        if(classificationMethod = 'machine', {_MODEL}, NULL) AS classifiedBy,
        {_EVENT_TAGS} AS observationTags,
        CASE WHEN c.previous_day IS NULL THEN 'The plug is older than the first photo.'
            WHEN c.state = 'sealed' THEN 'Inferred from a new plug; the animal was not seen.'
            ELSE 'The plug is gone, by a hatch or a raid.'
        END || coalesce(' Named by the owner: ' || b.species, '')
            AS observationComments
    FROM given, chosen JOIN shown_nests n USING (module_id)
    JOIN nest_changes c ON c.nest_id = n.id
        AND (c.confirmed_day IS NOT NULL OR c.previous_day IS NULL)
    LEFT JOIN broods b ON b.nest_id = n.id AND b.sealed_on = if(c.state = 'sealed', c.day, NULL)
    LEFT JOIN analyses a ON a.capture_id = c.capture_id
    LEFT JOIN analyses earlier ON earlier.capture_id = c.previous_capture_id
    LEFT JOIN taxa ON taxa.species = b.species
    LEFT JOIN brood_plugs p ON p.nest_id = n.id AND p.sealed_on = b.sealed_on
    LEFT JOIN nest_widths w ON w.nest_id = n.id
    WHERE c.state = 'sealed' OR c.previous_day IS NOT NULL
    ORDER BY n.module_id, eventEnd, n.id"""

_STATE = "coalesce(o.state, t.state)"
_READING_TAGS = _tags(state=_STATE, **_NEST, plug="if(o.id IS NULL, t.plug, NULL)")
# Not sorted, which for millions of rows would spill onto the SD card.
_READINGS = f"""
    SELECT * REPLACE (
        if(is_in_view, bboxX, NULL) AS bboxX, if(is_in_view, bboxY, NULL) AS bboxY,
        if(is_in_view, bboxWidth, NULL) AS bboxWidth, if(is_in_view, bboxHeight, NULL) AS bboxHeight
    ) FROM (
    SELECT concat_ws('-', station, 'nest', n.id, 'photo', t.capture_id) AS observationID,
        station || '-' || n.module_id AS deploymentID,
        station || '-photo-' || t.capture_id AS mediaID,
        t.taken_at AS eventStart, t.taken_at AS eventEnd, 'media' AS observationLevel,
        CASE {_STATE} WHEN 'sealed' THEN 'animal' WHEN 'empty' THEN 'blank' ELSE 'unknown' END
            AS observationType,
        if({_STATE} = 'sealed', '{UNNAMED}', NULL) AS scientificName,
        t.radius::DOUBLE * a.width / a.height AS half_height,
        round(greatest(0, t.x::DOUBLE - t.radius), 5) AS bboxX,
        round(greatest(0, t.y::DOUBLE - half_height), 5) AS bboxY,
        round(least(1, t.x::DOUBLE + t.radius) - bboxX, 5) AS bboxWidth,
        round(least(1, t.y::DOUBLE + half_height) - bboxY, 5) AS bboxHeight,
        bboxWidth > 0 AND bboxHeight > 0 AS is_in_view,
        if(o.id IS NULL, 'machine', 'human') AS classificationMethod,
        if(o.id IS NULL, {_MODEL}, NULL) AS classifiedBy, o.made_at AS classificationTimestamp,
        if(o.id IS NULL, round(t.confidence::DOUBLE, 4), NULL) AS classificationProbability,
        {_READING_TAGS} AS observationTags
    FROM given, chosen JOIN shown_nests n USING (module_id)
    JOIN detections t ON t.nest_id = n.id JOIN analyses a ON a.capture_id = t.capture_id
    LEFT JOIN nest_corrections o ON o.capture_id = t.capture_id AND o.nest_id = t.nest_id)"""

_QUERIES = {
    "deployments": (_DEPLOYMENTS,),
    "media": (_MEDIA,),
    "observations": (_EVENTS, _READINGS),
}


def table_text(db: Db, table: str, scope: PackageScope) -> Iterator[str]:
    names = COLUMNS[table].split()
    yield ",".join(names) + "\r\n"
    given = (list(scope.hotel_ids), list(scope.taxa), list(scope.taxa.values()))
    params = (scope.station_id, *given, scope.with_photos)
    for query in _QUERIES[table]:
        filled = {row[0]: row[1] for row in db.rows(f"DESCRIBE {_GIVEN} {query}", *params)}
        columns = [_column(name, filled.get(name)) for name in names]
        cells = ", ".join(f'{column.sql} AS "{column.name}"' for column in columns)
        sql = f"{_GIVEN} SELECT {csv_line(columns)} FROM (SELECT {cells} FROM ({query}))"
        for batch in db.batches(sql, *params):
            yield "".join(f"{line}\r\n" for (line,) in batch)


def _column(name: str, sql_type: str | None) -> Field:
    kind = _TYPES.get(sql_type or "", "number")
    cell = f'"{name}"' if sql_type else "NULL"
    # The standard's times have no fractions of a second.
    return Field(name, kind, f"date_trunc('second', {cell})" if kind == "time" else cell, "")
