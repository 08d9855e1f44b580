"""Sensors that give one detection per object."""
