"""Where a table's rows come from: CSV, or the sheets of a workbook."""
