"""What `dclmb inspect` does: survey a bag, find its vehicles, and draft their configuration from the data."""
