"""The output folder, its page and the plots."""
