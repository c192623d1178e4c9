"""Checked training data, its units, and its form as observations of the stress."""
