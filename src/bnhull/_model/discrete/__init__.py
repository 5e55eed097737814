"""Discrete networks."""
