"""Distributed multi-object tracking for connected vehicles."""
