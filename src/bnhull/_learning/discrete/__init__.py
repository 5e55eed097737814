"""Fitting tables."""
