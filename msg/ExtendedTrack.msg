# A fused track with its box and class. The track's x and y are the box's centre.

uint8 UNKNOWN=0
uint8 PEDESTRIAN=1
uint8 CYCLE=2
uint8 CAR=3                     # Vans too.
uint8 HEAVY=4

FusedTrack track
float32 length                  # m, along yaw. NaN, with the width, where the size is unknown.
float32 width
float32 yaw                     # rad. NaN where unknown.
float32 var_length              # NaN where the value is.
float32 var_width
float32 var_yaw
uint8 classification            # The likeliest class.
float32[5] class_probabilities  # Indexed by the constants above; they add up to 1.
