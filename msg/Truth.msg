# Where every road user of a simulation really is. No tracker subscribes to it.

uint8 FORMAT_VERSION=1

std_msgs/Header header
uint8 version
string[] ids        # An equipped vehicle's id is its name in the fleet.
float64[] position  # 2 per road user: x, y in m.
float64[] velocity  # 2 per road user, m/s.
float64[] yaw       # rad.
