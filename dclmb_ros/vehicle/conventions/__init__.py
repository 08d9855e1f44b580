"""The conventions in which drivers and localisers differ: undoing each, and recognising it from the data."""
