"""The parts of `read_counts`, in the order that a file passes through them.

`sources` opens it, through `delimited`, `encodings` or `workbooks`, as a `table` of text, which
`grids` and `calendars` may rewrite. `layout` decides what its `columns` mean (`timing`,
`labelling`, `parents`, `counting`) from their `names` and their data. `scan` reads those, and
`entries` makes dated, labelled counts of them, using `dates` and `values`. `furniture` removes what
is not data, and `details`, `totals` and `repeats` what is there twice. `months` judges the period,
and `assembly` makes the tensor. Throughout, `account` gathers the doubts and questions, `record`
keeps the reading, and `limits` refuses what is too large.
"""

from lrmar.data.reading.record import Reading, reading

__all__ = ["Reading", "reading"]
