# A fusion step with its boxes, its returns, and what the vehicle has learned of its radars and of the fleet.

FusionStep step
float64 height            # z of the vehicle's pose, m.

# 12 per track: length, width, yaw, their 3 variances, the centre's shift per metre of length and of width, and the
# probabilities of pedestrian, cycle, car and heavy. NaN where unknown.
float64[] fused_shapes
float64[] alone_shapes

# 7 per radar: its index, sigma_range, sigma_azimuth_deg, sigma_range_rate, detection_probability, clutter_per_scan and
# yaw_error_deg.
float64[] radars

uint32[] return_count     # Per scan, how many of the returns are its own.
float32[] returns         # 2 per return: x and y in the common frame, less those of the step's pose.
bool[] moving             # Per return: its range rate differs from the ground's.

# 9 per other origin: its id; the x, y, yaw and clock by which it is off; the standard deviations of position, yaw and
# clock; 1 if it is set aside.
float64[] offsets

# Empty, or what the fleet would add to the vehicle's x, y, yaw and clock, the clock's standard deviation, and the
# 9 entries of the corrected pose's covariance.
float64[] correction

string[] finding_keys     # Per finding: a key that lasts as long as the trouble,
string[] finding_texts    # what is wrong and what to mend,
int32[] finding_vehicles  # and the id of the vehicle to mend, or -1.
