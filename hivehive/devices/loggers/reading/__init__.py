"""From a file's bytes to series of values. All of this blocks, and none of it stores.

`layout` finds the table, `timeline` dates its rows, `columns` gathers its numbers, `naming` gives
them the station's metrics, and `sheet` takes a file through these steps.
"""
