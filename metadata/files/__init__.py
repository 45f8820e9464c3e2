"""A workbook's files: .xlsx and CSV, to and from grids of text."""
