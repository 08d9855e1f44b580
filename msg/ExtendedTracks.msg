# The tracks of FusedTracks, each with its box and class.

uint8 FORMAT_VERSION=1

std_msgs/Header header  # The time that the states refer to, and the fleet's common frame.
uint8 version
uint16 vehicle          # The reporting vehicle's id.
ExtendedTrack[] tracks
