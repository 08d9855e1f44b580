"""Fusion of posteriors between vehicles: messages and time in, messages and tracks out."""
