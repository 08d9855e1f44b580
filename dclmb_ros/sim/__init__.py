"""Scenarios, and the world and sensors that they describe."""
