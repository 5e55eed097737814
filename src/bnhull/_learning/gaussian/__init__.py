"""Fitting equations."""
