"""Showing a model: as text, as a picture, and in a notebook."""
