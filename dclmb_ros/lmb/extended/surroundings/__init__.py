"""What gives returns besides road users: standing structure, clutter and ghosts."""
