"""Each kind of file or table, opened as parts and read in blocks."""
