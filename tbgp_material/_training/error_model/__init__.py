"""The errors of the data, and how they widen the posterior."""
