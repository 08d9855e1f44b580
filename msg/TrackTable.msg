# The fields of FusedTrack for many tracks, in flat arrays that are quick to serialise.

int64[] labels
float64[] existence
float64[] mean          # 4 per track.
float64[] covariance    # 16 per track.
float64[] age
int64[] member
bool[] stationary
uint16[] support_count  # Per track, how many entries of `support` are its own.
uint16[] support
