"""A fleet in one process, its emulated link, and the central reference."""
