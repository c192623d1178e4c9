"""Tensor algebra: checks on arrays, and the compiled loops that evaluate laws."""
