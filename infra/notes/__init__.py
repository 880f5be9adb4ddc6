"""Settlement notes as files: JSON, CSV, and a workbook whose formulas recompute them."""
