"""Join, check, orient and thin the data before it is fitted."""
