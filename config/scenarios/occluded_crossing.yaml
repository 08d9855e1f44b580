# A pedestrian steps out from behind a building and a parked van. The ego vehicle's own radar cannot see her until
# she is at the kerb; a neighbour in the side street sees her all along. Compare ego's tracks alone and fused.
duration: 18

buildings:  # One on each corner of the crossing at the origin.
  - {x: -33, y: -21, length: 50, width: 28}
  - {x: 33, y: -21, length: 50, width: 28}
  - {x: -33, y: 21, length: 50, width: 28}
  - {x: 33, y: 21, length: 50, width: 28}

vehicles:
  ego:  # Comes from the west, brakes for the pedestrian, waits and drives on. Waypoints are [time, x, y].
    id: 1
    path: [[0, -88, -1.75], [3, -55, -1.75], [6, -25, -1.75], [9, -11, -1.75], [12.5, -11, -1.75],
           [15, -3.5, -1.75], [18, 22, -1.75]]
    radars: &radars
      - {mount: {x: 2.25}, fov_deg: 150, max_range: 70, clutter_per_scan: 5, occlusion: true}
  neighbour:  # Comes from the north and waits at the crossing, looking down the side street.
    id: 2
    path: [[0, -1.75, 26], [5, -1.75, 10], [18, -1.75, 10]]
    radars: *radars

road_users:
  pedestrian: {length: 0.4, width: 0.5, path: [[0, -6, -14.5], [6, -6, -6.5], [12, -6, 1.5], [18, -6.5, 7.5]]}
  van: {length: 6, width: 2.1, pose: {x: -11.5, y: -5}}
  cyclist: {length: 1.8, width: 0.6, path: [[0, 2.8, -38], [7, 2.8, -8], [9.5, 2.8, 1], [11, 2.8, 7]]}
