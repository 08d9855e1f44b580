"""The nodes around the vehicles in a simulated or replayed run."""
