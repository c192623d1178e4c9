"""Learn a law from a part: from its prior, through runs of the part, to what was found."""
