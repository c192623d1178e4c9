"""What is found by putting a law through tests: its curves, its stability, what to measure."""
