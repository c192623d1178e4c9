"""From the rows of a sheet to tables with named columns and units."""
