# Fifty pedestrians on a square, some walking abreast and none closer than 0.5 m. Two roadside units watch from
# poles at opposite corners, and two vehicles from the streets along it. Each seed gives another crowd.
duration: 20

crowd: {count: 50, x: 0, y: 0, length: 36, width: 24, largest_group: 3, spacing: 0.5}

vehicles:
  south_west:
    id: 1
    pose: {x: -21, y: -15}
    radars: &radars
      - {sigma_range: 0.25, sigma_azimuth_deg: 1, sigma_range_rate: 0.25, detection_probability: 0.9,
         clutter_per_scan: 10}
  north_east: {id: 2, pose: {x: 21, y: 15}, radars: *radars}
  shuttle:  # Passes along the south side. Waypoints are [time, x, y].
    id: 3
    radars: *radars
    path: [[0, -30, -19], [10, 5, -19], [20, 32, -19]]
  taxi:  # Comes along the north side, and stops.
    id: 4
    radars: *radars
    path: [[0, 30, 19], [6, -2, 19], [11, -14, 19], [20, -14, 19]]
