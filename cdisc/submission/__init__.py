"""define.xml, the reviewer's guide and the package, all from the workbook that built the data."""
