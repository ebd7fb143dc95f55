"""Data as people save it, read into curves.

The steps, in order:

    files, formats/                 what the user names -> grids of cells
    header_rows, header_words       a grid -> a table with a parsed header for each column
    column_roles, column_groups     which column is what, and which belong together
    number_columns, measurements    cells -> checked rows in standard units
    table_rows, pooling_checks      a table -> a part: the rows of each protein
    source_names, name_words        what the names of files, folders and sheets add to a part
    joining, days, similar_names    parts -> one curve a protein

`sources` runs them. `plain_table` stops after the header, and `clean_csv` is the way back to text.
"""

from diffcap_infer.reading.clean_csv import curves_as_csv
from diffcap_infer.reading.files import expand_wildcards
from diffcap_infer.reading.options import ReadOptions
from diffcap_infer.reading.sources import Source, read_curves

__all__ = ["ReadOptions", "Source", "curves_as_csv", "expand_wildcards", "read_curves"]
