"""Gaussian processes in weight space. Nothing here knows about materials."""
