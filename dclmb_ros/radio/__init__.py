"""What passes between vehicles: wire formats, admission, relays, the budget and the rounds."""
