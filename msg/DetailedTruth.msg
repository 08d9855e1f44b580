# The truth of a simulation with sizes, classes, visibility and the fleet's errors. No tracker subscribes to it.

Truth truth
float64[] size           # Empty, or 2 per road user: length and width in m.
string[] classes         # Empty, or per road user: pedestrian, cycle, car, heavy, or nothing.
string[] seen_by         # Empty, or per road user the names of the vehicles that can see it, with spaces between.
string[] error_vehicles  # The vehicles whose errors are known.
float64[] errors         # 4 for each: its reported x, y, yaw and clock less the true ones.
