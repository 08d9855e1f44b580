"""Metrics, result files, plots and the report."""
