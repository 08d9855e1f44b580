# The experiment of Klupacs et al.: ten vehicles in 200 m × 200 m and one fixed radar, at 10 Hz.
# Entry and exit times (step k is 0.1 k s), radar ranges and rounds are the paper's. It gives no waypoints,
# radio range or noise figures: the paths are this project's, as are the radars' figures, which the filters are told.
link: {range: 80.0}
consensus: {rounds: 3}

vehicles:
  roadside:
    id: 11
    pose: {x: 0, y: 0}
    radars:
      - &roadside {max_range: 120, sigma_range: 0.25, sigma_azimuth_deg: 1, sigma_range_rate: 0.25,
                   detection_probability: 0.9, clutter_per_scan: 10}

  # Each has the same radar, but of 50 m. All look all round. Waypoints are [time, x, y].
  vehicle_1:
    id: 1
    radars: &radars [{<<: *roadside, max_range: 50}]
    path: [[0.1, -95, -10], [3, -65, -8], [6, -27, -6], [8, -10, -4], [9.5, -5, 6], [12, -6, 36], [14.5, -4, 60],
           [16, 5, 66], [19, 42, 64], [23.2, 92, 72]]
  vehicle_2:
    id: 2
    radars: *radars
    path: [[3.2, 20, -95], [6, 18, -62], [8.5, 22, -38], [10, 32, -32], [12.5, 58, -30], [14.5, 70, -20],
           [17, 66, 8], [19, 54, 22], [22, 18, 20], [24.5, -4, 28], [27.4, -30, 55]]
  vehicle_3:
    id: 3
    radars: *radars
    path: [[0.2, 92, 40], [3, 58, 36], [5.5, 34, 34], [7, 27, 26], [9.5, 28, -2], [11.5, 22, -17], [14, -6, -22],
           [16.5, -34, -26], [18, -42, -36], [22.4, -48, -92]]
  vehicle_4:
    id: 4
    radars: *radars
    path: [[2.2, -60, 92], [5, -52, 56], [7, -44, 38], [8.5, -48, 27], [10, -62, 22], [12, -78, 8], [15.5, -90, -42]]
  vehicle_5:
    id: 5
    radars: *radars
    path: [[5.2, 90, -70], [8, 58, -62], [11, 14, -56], [13.5, -12, -52], [15, -19, -43], [18, -20, -12],
           [20, -14, 2], [22.5, 12, 6], [24.5, 32, 4], [26, 41, -5], [28.9, 50, -40]]
  vehicle_6:
    id: 6
    radars: *radars
    path: [[1.2, -85, -75], [4, -52, -52], [6, -32, -42], [7.5, -20, -46], [9.5, -8, -66], [11, 4, -75],
           [15.3, 66, -84]]
  vehicle_7:
    id: 7
    radars: *radars
    path: [[1.2, 10, 95], [4, 12, 62], [6.5, 16, 46], [8, 26, 43], [10.5, 54, 46], [12.5, 72, 40], [14, 76, 28],
           [16, 60, 12], [18, 48, -10], [21.1, 56, -56]]
  vehicle_8:
    id: 8
    radars: *radars
    path: [[0.2, -20, -92], [3, -16, -62], [6, -6, -28], [8, 6, -14], [10, 12, 4], [12, 6, 18], [14, -16, 20],
           [16, -38, 30], [19.3, -70, 66]]
  vehicle_9:
    id: 9
    radars: *radars
    path: [[7.2, -92, 55], [10, -62, 52], [13, -32, 46], [15, -22, 42], [17, -12, 44], [19.5, 14, 44],
           [21.5, 30, 36], [24, 28, 14], [26, 14, -4], [28, 8, -30], [31.1, 16, -80]]
  vehicle_10:
    id: 10
    radars: *radars
    path: [[5.2, 95, 0], [8, 62, -4], [10, 46, -6], [11.5, 41, -15], [13.5, 41, -36], [15, 33, -46],
           [17, 9, -44], [20.5, -40, -52]]
