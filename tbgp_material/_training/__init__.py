"""From a `Dataset` to a `Law`."""
