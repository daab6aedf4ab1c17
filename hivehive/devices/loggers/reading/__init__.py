"""From a file's bytes to series of values. All of this blocks, and none of it stores.

`sheet` takes a file through the steps: `files` gives its rows, `table` finds the table among them,
`times` dates the rows, `columns` gathers their numbers, and `series` gives those a metric.
"""
