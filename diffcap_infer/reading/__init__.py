"""Data as people save it, read into curves.

A source becomes a grid of cells (`delimited`, `workbook`, `frame`), the grid a table with a header
for each column (`table`, `headers`; `prism` starts here), the table a plan of which columns belong
together (`roles`, `layout`), and the plan curves (`numbers`, `rows`, `pooling`, `curves`).
"""

from diffcap_infer.reading.export import curves_as_csv
from diffcap_infer.reading.options import ReadOptions
from diffcap_infer.reading.sources import Source, read_curves

__all__ = ["ReadOptions", "Source", "curves_as_csv", "read_curves"]
