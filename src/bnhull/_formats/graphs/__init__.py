"""One module for each format that holds only a graph."""
