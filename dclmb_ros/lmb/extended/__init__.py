"""Radars that give many returns per object."""
