"""The fleet calibrates itself: each origin's errors of pose, mounts and clock, from what several see."""
