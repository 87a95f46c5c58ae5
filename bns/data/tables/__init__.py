"""Find the header, the dates and the wanted series in a table of cells, whatever its file's format."""
