# Five vehicles 55 m apart on a country road. Each hears only the next, so news of what lies ahead of the leader
# needs three rounds to reach the fourth and never reaches the last. The sensors are as on a real fleet: a front and
# a rear radar out of step, several returns per car, late messages, drifting poses, UTM coordinates, epoch stamps.
duration: 20
origin: {x: 500000, y: 5300000, time: 1750000000}
link: {range: 80}

vehicles:
  leader:  # Slows for a car on the verge; the others follow suit. Waypoints are [time, x, y].
    id: 1
    path: [[0, 220, 0], [5, 320, 0], [10, 405, 0], [15, 480, 0], [20, 570, 0]]
    odometry: &odometry {rate: 50, latency: 0.005, sigma_position: 0.2, sigma_yaw_deg: 0.2}
    radars: &radars
      - &front {mount: {x: 2.25}, max_range: 80, fov_deg: 120, clutter_per_scan: 5, returns_per_object: many,
                occlusion: true, rate: 13, random_phase: true, latency: 0.02, jitter: 0.02,
                sigma_range: 0.25, sigma_azimuth_deg: 1, sigma_range_rate: 0.25, detection_probability: 0.9}
      - {<<: *front, mount: {x: -2.25, yaw_deg: 180}, max_range: 50, rate: 10}
  second:
    {id: 2, odometry: *odometry, radars: *radars,
     path: [[0, 165, 0], [5, 265, 0], [10, 354, 0], [15, 429, 0], [20, 515, 0]]}
  third:
    {id: 3, odometry: *odometry, radars: *radars,
     path: [[0, 110, 0], [5, 210, 0], [10, 303, 0], [15, 379, 0], [20, 461, 0]]}
  fourth:
    {id: 4, odometry: *odometry, radars: *radars,
     path: [[0, 55, 0], [5, 155, 0], [10, 251, 0], [15, 330, 0], [20, 408, 0]]}
  last:
    {id: 5, odometry: *odometry, radars: *radars,
     path: [[0, 0, 0], [5, 100, 0], [10, 198, 0], [15, 281, 0], [20, 357, 0]]}

road_users:
  broken_down: {pose: {x: 450, y: -3.2}}
  ahead: {path: [[0, 265, 0], [5, 362, 0.2], [10, 447, 0.6], [15, 530, 0], [20, 628, 0]]}
  overtaking:  # Passes the last vehicle and the fourth, and pulls in ahead of them.
    path: [[0, -20, 3.5], [4, 90, 3.5], [8, 200, 3.5], [10, 254, 3.5], [12, 301, 2.6], [14, 340, 0.3], [16, 371, 0],
           [20, 433, 0]]
  oncoming_1: {path: [[0, 340, 7], [20, -100, 7]]}
  oncoming_2: {path: [[0, 480, 7], [20, 60, 7]]}
  oncoming_3: {path: [[0, 505, 7], [20, 85, 7]]}
  oncoming_4: {path: [[0, 720, 7], [20, 240, 7]]}
