"""Scenarios, emulated radars and radio, and the fleet run in one process."""
