"""The dclmb command."""
