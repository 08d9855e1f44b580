"""One vehicle: its configuration, its inputs and the two halves that its nodes run."""
