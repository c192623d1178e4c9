"""From tables to checked curves of stretch and nominal stress."""
