# A whole LMB density: from a filter node to its fusion node, and between vehicles in the modes
# `paper` and `baseline`. Arrays are flat, with one entry or one block of entries per track.

uint8 FORMAT_VERSION=1

uint8 version
uint8 round            # Consensus round, from 1; 0 for a filter's own posterior.
uint16 origin          # The sender's id.
int32 sender_x         # The sender's position in decimetres, for the emulated link.
int32 sender_y
uint16 session         # Random for each run of the node; tells two vehicles with one id apart.
uint16 particle_count  # Per track; 0 for Gaussian densities.
float64 time           # s on the stamps' clock.
float64[10] pose       # x, y, yaw, vx, vy, yaw rate, var x, cov xy, var y, var yaw in the common frame.
float32 clutter_density  # False returns per square metre and scan.
float32 cpu_ms         # Processor time that the filter has used since its previous posterior.
bool extended          # The tracks come from clusters of returns.

float64[] sectors      # 6 per radar that is scanning: x, y, yaw, range, half angle, detection probability.
int64[] labels         # (k, i, m) as k << 28 | i << 12 | m; k is the time of birth in 0.1 s.
float64[] existence
float64[] mean         # 4 per track: x, y, vx, vy.
float64[] covariance   # 16 per track, row by row.
float32[] unseen_for   # s since the last detection.
float32[] missed       # -log of the chance of the misses since the last detection.
bool[] moved           # Ever seen moving.
# Equally weighted. Per track, particle_count values of each of: x and y relative to the mean, vx, vy, turn rate.
float32[] particles
