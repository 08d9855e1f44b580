# One object as a vehicle reports it after fusion. SI units, in the fleet's common frame.

int32 NO_MEMBER=-1

int64 label             # (k, i, m) as k << 28 | i << 12 | m; the same on every vehicle that knows the object.
string name             # The label as tracks.csv writes it: k-i-m.
float64 existence       # Probability that the object exists.
float64[4] state        # x, y, vx, vy.
float64[16] covariance  # Of the state, row by row.
uint16[] support        # Ids of the vehicles whose radars support the track.
float32 age             # s since the newest detection by any of them.
int32 member            # The id of the fleet member that the object is, or NO_MEMBER.
bool stationary         # The object stands still now.
