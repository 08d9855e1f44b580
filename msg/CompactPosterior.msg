# One vehicle's own tracks, or a part of them, as sent and relayed in the mode `provenance`.
# A message is at most 1,200 bytes serialised and is usable without any other.
# Versions 1 to 3 differ only inside `tracks`, and a vehicle reads all of them.

uint8 FORMAT_VERSION=1

# Rewritten by each relay:
uint8 version
uint8 round            # Hops travelled, this one included.
uint16 sender          # Who transmits this copy.
int32 sender_x         # The sender's position in decimetres, for the emulated link.
int32 sender_y

# Written by the origin alone:
uint16 origin          # Whose radars this is the evidence of.
uint16 session         # Random for each run of the node; tells two vehicles with one id apart.
float64 time           # Of the origin's newest scan, s on the stamps' clock.
float64 x              # The origin's reported position in the common frame.
float64 y
float32[7] pose        # yaw, vx, vy, var x, cov xy, var y, var yaw.
float32 clutter_density  # False returns per square metre and scan.
uint32 sequence        # Counts the origin's broadcasts; the parts of one share it.
uint8 part             # From 0.
uint8 parts
bool extended          # The tracks come from clusters of returns.
bool complete          # The parts hold all of the origin's tracks: none was cut.

# 6 per radar that is scanning: x and y relative to the origin (cm), yaw (0.1 mrad), range (dm),
# half angle (0.1 mrad), detection probability (0.0001).
int16[] sectors
uint16[] hears         # Ids that the origin hears directly and steadily.

# All is little-endian.
# Version 1: records.
# Version 2: uint8 records, uint8 statuses, uint8 senders that the origin hears, float16 yaw rate; then the statuses,
#   the records, and a shape for each record that has one.
# Version 3: whole serialised messages of versions 1 and 2, each after its uint16 length, at most 4,000 bytes in all, as
#   raw deflate with a window of 4,096 bytes. The dictionary is this message's bytes from `version` to `complete`, which
#   repeat those of the first message inside; `sectors` and `hears` are empty.
#
# A record, 34 bytes:
#   int64     label in the fleet, k << 28 | i << 12 | m
#   uint32    low bits of k << 12 | m of the origin's own label for it
#   int16[4]  x, y relative to the origin (2 cm); vx, vy (cm/s)
#   uint8[4]  diagonal d of the covariance's Cholesky factor L, as 22 ln(d / 0.004); the axes are along and
#             across the line from the origin to the track, position first
#   int8[6]   L[i][j] / L[j][j] below the diagonal, row by row, as 20 asinh(16 slope)
#   int8      existence, as 8 times its log odds
#   uint8     time since the last detection (10 ms)
#   uint8     -16 ln of the chance of the misses since then
#   uint8     flags: 1 the label has been reported, 2 the object was seen moving, 4 a shape follows
# A status, 8 bytes, for a track whose record went out earlier:
#   uint32    the origin's own label, as in a record
#   3 bytes   existence, time since the last detection and misses, as in a record
#   uint8     n if the record of n broadcasts ago, at constant velocity, is as good as the track is now; else 0
# A shape, 13 bytes; a size or deviation of 0 is unknown:
#   uint8[2]  length and width, as 44 ln(size / 0.1 m)
#   int16     yaw (0.1 mrad)
#   uint8[3]  standard deviations of those three, as 28 ln(sigma / 0.002)
#   int8[2]   the centre's shift per metre of length and of width (0.01)
#   uint8[4]  probabilities of pedestrian, cycle, car and heavy (1/255)
uint8[] tracks
