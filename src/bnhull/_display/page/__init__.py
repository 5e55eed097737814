"""The interactive page: one HTML file that holds a network and answers questions about it."""
