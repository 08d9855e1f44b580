"""What a vehicle puts on the air: its own tracks when they are needed, and relays, within its share of the channel."""
