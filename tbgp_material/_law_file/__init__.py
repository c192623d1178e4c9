"""The law file: what it may hold, and how it is read and written safely."""
