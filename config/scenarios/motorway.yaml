# Four equipped cars in mixed traffic between guard rails, with radars as awkward as real ones: returns from sides,
# body and wheels, fewer of them far away, images in the rails, second bounces and lasting false returns. The filters
# are told only each radar's field of view; `actual` holds the figures that they must learn.
duration: 15
link: {range: 150}
score_hidden: false

reflectors:  # Eastbound lanes are at y = -2, -5.5 and -9, westbound ones at 4 and 7.5.
  - {line: [[-150, 1], [750, 1]], spacing: 4, spread: 0.1, mirror: 0.5}
  - {line: [[-150, -14], [260, -14]], spacing: 4, spread: 0.1, mirror: 0.7}
  - {line: [[260, -19], [750, -19]], spacing: 1, spread: 1.5, rcs: -13}  # Bushes
  - {line: [[-150, 12], [750, 12]], spacing: 4, spread: 0.1, mirror: 0.5}

vehicles:  # Waypoints are [time, x, y].
  first:
    id: 1
    path: [[0, 110, -5.5], [5, 250, -5.5], [10, 385, -5.5], [15, 518, -5.5]]
    odometry: &odometry {rate: 20}
    radars: &radars
      - &front
        mount: {x: 2.25}
        max_range: 90
        fov_deg: 120
        returns_per_object: many
        rate: 13
        random_phase: true
        latency: 0.02
        occlusion: true
        rcs: true
        body_share: 0.3
        resolution_deg: 1.5
        sensitivity: 0
        ghosts: {wheels: 0.08, bounces: 0.1, phantoms: 0.5}
        actual: {sigma_range: 0.15, sigma_azimuth_deg: 0.7, sigma_range_rate: 0.12, detection_probability: 0.85,
                 clutter_per_scan: 6}
      - <<: *front
        mount: {x: -2.25, yaw_deg: 180}
        max_range: 50
        rate: 10
        body_share: 0.6
        actual: {sigma_range: 0.3, sigma_azimuth_deg: 1.8, sigma_range_rate: 0.3, detection_probability: 0.75,
                 clutter_per_scan: 15}
  second:  # Overtakes the lorries.
    {id: 2, odometry: *odometry, radars: *radars, path: [[0, 45, -5.5], [7, 245, -5.5], [15, 465, -5.5]]}
  third:  # Pulls out from behind the coach.
    {id: 3, odometry: *odometry, radars: *radars,
     path: [[0, 0, -9], [2, 51, -9], [4, 102, -9], [6, 154, -8.5], [8, 208, -6], [10, 264, -5.5], [12, 321, -5.5],
            [15, 406, -5.5]]}
  fast:
    {id: 4, odometry: *odometry, radars: *radars, path: [[0, -15, -2], [15, 495, -2]]}

road_users:
  coach: {kind: heavy, length: 13.5, path: [[0, 38, -9], [15, 398, -9]]}
  lorry: {kind: heavy, length: 16.5, path: [[0, 92, -9.1], [15, 440, -8.9]]}
  tipper: {kind: heavy, length: 8.5, path: [[0, 165, -9], [15, 505, -9]]}
  van: {length: 5.9, width: 2, path: [[0, 78, -5.4], [8, 302, -5.6], [15, 492, -5.5]]}
  hatchback: {length: 3.7, width: 1.65, path: [[0, -35, -9], [15, 350, -9]]}
  estate: {length: 4.9, width: 1.9, path: [[0, 35, -2], [15, 535, -2.1]]}
  saloon:  # Overtakes, and pulls in ahead of the first.
    path: [[0, 100, -2], [3, 199, -2], [6, 298, -2], [8, 362, -2.6], [10, 424, -5], [12, 484, -5.5], [15, 572, -5.5]]
  motorcycle: {kind: cycle, length: 2.2, width: 0.8, path: [[0, -50, -2.3], [15, 470, -1.8]]}
  broken_down: {pose: {x: 330, y: -12.2}}
  driver: {kind: pedestrian, path: [[0, 326, -13], [15, 310, -13.2]]}
  oncoming_1: {path: [[0, 230, 4], [15, -250, 4]]}
  oncoming_2: {kind: heavy, length: 16.5, path: [[0, 330, 7.5], [15, -15, 7.5]]}
  oncoming_3: {length: 4.2, path: [[0, 520, 4], [15, 25, 4]]}
  oncoming_4: {length: 5.2, width: 2, path: [[0, 640, 7.5], [15, 235, 7.5]]}
  oncoming_5: {kind: heavy, path: [[0, 780, 7.5], [15, 430, 7.5]]}
