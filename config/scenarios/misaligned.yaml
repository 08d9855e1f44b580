# A street with an ordinary fleet's troubles: drifting poses, two of them with zero covariance, a radar that was
# knocked askew, wrong clocks, and one heading that runs away. The report says what the fleet found out.
duration: 20
link: {range: 120}

reflectors:  # Lamp posts and trees.
  - {line: [[-120, -9], [220, -9]], spacing: 14, spread: 0.5}
  - {line: [[-115, 9], [220, 9]], spacing: 17, spread: 0.5}

consensus: {report_stationary: false}

vehicles:  # Waypoints are [time, x, y].
  pole: {id: 1, pose: {x: 50, y: 11}, radars: [{max_range: 90}]}
  honest:
    id: 2
    path: [[0, -10, -2], [10, 55, -2], [20, 130, -2]]
    odometry: {sigma_position: 1.5, sigma_yaw_deg: 1, drift_time: 60}
    radars: [{max_range: 70}]
  askew:
    id: 3
    path: [[0, -45, -5.5], [10, 40, -5.5], [20, 115, -5.5]]
    odometry: &silent {sigma_position: 1.5, sigma_yaw_deg: 1, drift_time: 60, covariance: false}
    radars: [{max_range: 70, yaw_error_deg: 2}]
  late:
    id: 4
    path: [[0, 125, 2], [10, 65, 2], [20, -10, 2]]
    odometry: *silent
    clock_offset: -0.12
    radars: [{max_range: 70}]
  lost:
    id: 5
    path: [[0, -32, -2], [10, 32, -2], [20, 105, -2]]
    pose_faults: [{yaw_deg: 20, start: 8, rise: 8}]
    radars: [{max_range: 70}]

road_users:
  car_1: {path: [[0, 12, -2], [10, 82, -2], [20, 160, -2]]}
  car_2: {path: [[0, -15, -5.5], [10, 75, -5.5], [20, 175, -5.5]]}
  car_3: {path: [[0, -75, -5.5], [10, 12, -5.5], [20, 90, -5.5]]}
  car_4: {path: [[0, 90, 2], [20, -60, 2]]}
  car_5: {path: [[0, 150, 5.5], [20, -70, 5.5]]}
  car_6: {path: [[0, 210, 2], [20, 25, 2]]}
  bus: {kind: heavy, path: [[0, 60, 5.5], [20, -110, 5.5]]}
  cyclist: {kind: cycle, path: [[0, 15, -7.7], [20, 110, -7.7]]}
  walker_1: {kind: pedestrian, path: [[0, 30, 12], [20, 8, 13]]}
  walker_2: {kind: pedestrian, path: [[0, 70, -11], [20, 95, -12]]}
