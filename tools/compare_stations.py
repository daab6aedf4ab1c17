"""An example: compare the stations of a Parquet pool, with one query on DuckDB or on Spark.

python tools/compare_stations.py POOL [duckdb|spark]
"""

import sys
from collections.abc import Sequence
from pathlib import Path

TABLES = ("hotel_seasons", "nest_events")
# Ids are unique only within a station, so every join includes `station`.
QUERY = """
    WITH seasons AS (
        SELECT station, year, count(*) AS hotels, sum(holes) AS holes, sum(sealings) AS sealings,
            avg(dayofyear(sealed_50)) AS half_sealed_on_day,
            avg(sealed_50_degree_days) AS at_degree_days
        FROM hotel_seasons GROUP BY station, year
    ), events AS (
        SELECT station, year(day) AS year,
            avg(CASE WHEN day <= last_seen_before + 2 THEN 100 ELSE 0 END) AS well_dated_pct
        FROM nest_events WHERE event = 'sealed' AND confirmed_on IS NOT NULL GROUP BY 1, 2
    )
    SELECT station, year, hotels, holes, sealings,
        CAST(round(100 * sealings / nullif(holes, 0)) AS INT) AS per_100_holes,
        CAST(round(half_sealed_on_day) AS INT) AS half_sealed_on_day,
        CAST(round(at_degree_days) AS INT) AS at_degree_days,
        CAST(round(well_dated_pct) AS INT) AS well_dated_pct
    FROM seasons LEFT JOIN events USING (station, year) ORDER BY year, station"""

Lines = list[Sequence[object]]


def on_duckdb(pool: Path) -> Lines:
    import duckdb

    for table in TABLES:
        files = str(pool / table / "*" / "*.parquet")
        duckdb.read_parquet(files, hive_partitioning=True).create_view(table)
    result = duckdb.execute(QUERY)
    return [[column[0] for column in result.description], *result.fetchall()]


def on_spark(pool: Path) -> Lines:
    from pyspark.sql import SparkSession  # type: ignore[import-not-found]

    with SparkSession.builder.getOrCreate() as spark:
        for table in TABLES:
            spark.read.parquet(str(pool / table)).createOrReplaceTempView(table)
        result = spark.sql(QUERY)
        return [result.columns, *result.collect()]


if __name__ == "__main__":
    match sys.argv[1:]:
        case [pool] | [pool, "duckdb"]:
            lines = on_duckdb(Path(pool))
        case [pool, "spark"]:
            lines = on_spark(Path(pool))
        case _:
            sys.exit(__doc__)
    for line in lines:
        print(*("" if cell is None else cell for cell in line), sep="\t")
