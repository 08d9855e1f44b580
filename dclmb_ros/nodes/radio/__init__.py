"""The fusion node's ways to its neighbours: DDS, the emulated link on top of it, and UDP."""
