"""The labeled multi-Bernoulli filter of one vehicle."""
