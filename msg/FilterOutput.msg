# All that a filter node hands to its fusion node. Arrays are flat.

LmbPosterior posterior

# 12 per track, or none if no track has a shape: length, width (m), yaw (rad), their three variances, the centre's shift
# per metre of length and of width, and the probabilities of pedestrian, cycle, car and heavy. NaN is unknown.
float64[] shapes

# 7 per radar, as stated or learned: its place in the vehicle's `radars`, sigma_range, sigma_azimuth_deg,
# sigma_range_rate, detection_probability, clutter_per_scan, and the yaw misalignment in degrees.
float64[] radars

uint32[] return_counts  # Per radar: the returns of its newest scan.
float64[] returns       # 2 per return: x and y in the common frame.
bool[] moving           # Per return: its range rate differs from the ground's.

float64[<=1] height     # z of the vehicle's pose in the common frame, m; 0 if left out.
