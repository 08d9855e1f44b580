# Every setting of a fleet.yaml, at its default. Only `vehicles`, each `id` and each radar's `topic` are required.
# Keys that are commented out have no default and show an example, or are learned from that value unless stated.
version: 1                            # Format version of this file.
fusion: provenance                    # provenance, paper, baseline, none or central (offline only).
density: gaussian                     # How a track's state is represented: gaussian or particle.
seed: 0                               # Seed of every random generator.
frame_id: map                         # The fleet's common frame.
# datum: {latitude: 48, longitude: 11, altitude: 0} # For NavSatFix: the common frame is east and north of it; else UTM.

# Each vehicle's LMB filter.
filter:
  birth: detections                   # Where tracks start; 'rim' is the paper's way.
  # birth_density: 3.0e-05            # Objects that appear within the field of view, per m² and s.
  object_density: 0.001               # Objects per m² expected where the radar has not looked yet.
  birth_speed: 10.0                   # Standard deviation of a new object's velocity per axis, m/s.
  # lifetime: 10.0                    # Mean life of an object in view, s; point sensors learn it.
  lifetime_unseen: 0.4                # Mean life of a track outside every field of view, s.
  prune_existence: 0.0005             # Tracks below this existence are removed.
  max_tracks: 2000                    # The most tracks kept; the least likely go first.
  object_length: 4.5                  # Length of the typical car, for radars with many returns, m.
  object_width: 1.8                   # Width of the typical car, m.
  steady_acceleration: 0.5            # Gaussian density: acceleration in steady motion, m/s².
  manoeuvre_acceleration: 4.0         # Gaussian density: acceleration in a manoeuvre, m/s².
  velocity_noise: 0.1                 # Gaussian density: random walk of the velocity, m/s per √s.
  particles: 1000                     # Particle density: particles per track.
  acceleration_noise: 15.0            # Particle density: the paper's σ_ω, m/s².
  turn_noise_deg: 30.0                # Particle density: the paper's σ_u, degrees/s per s.

# Fusion between vehicles.
consensus:
  rounds: 3                           # Consensus rounds per step: the radio hops that evidence travels.
  period: 0.1                         # Time between fusion steps, s; the same on every vehicle.
  window: 0.5                         # Share of the period after which a step's tracks are published.
  report_existence: 0.5               # Tracks at or above this existence are reported.
  report_stationary: true             # false leaves out what was never seen moving; a car that stops stays.
  max_age: 0.6                        # Provenance: how long a vehicle's last posterior is predicted, s.
  label_memory: 2.0                   # Provenance: how long a lost object's label waits for it, s.
  merge_distance: 2.0                 # Paper: tracks closer than this merge, m.
  share_existence: 0.5                # Paper and baseline: weaker tracks stay out of the rounds.
  frame: own                          # Provenance: tracks are relative to the vehicle's own reported pose, or in the fleet's best frame.

# What a vehicle sends and accepts.
radio:
  transport: dds                      # How vehicles reach each other. Simulation and replay use dds.
  topic: /v2x                         # dds: namespace of the topics that the whole fleet shares.
  interface: ''                       # The radio's network interface. udp needs it; dds only watches it.
  group: 239.255.76.77                # udp: the fleet's IPv4 multicast group.
  port: 47677                         # udp: the port that is sent to and listened on.
  unit_address: ''                    # udp: IPv4 address of an on-board unit that broadcasts for this vehicle.
  key_file: ''                        # udp: file with the fleet's secret key. Without one, nothing is authenticated.
  channel_kbit_s: 6000.0              # Provenance: the channel's rate; all in range keep to 60 % of it.
  budget_kbit_s: 180.0                # Provenance: the most that a vehicle sends, with relays and headers.
  budget_packets_s: 40.0              # Provenance: the most packets that a vehicle sends a second.
  allow: []                           # Ids whose posteriors are accepted; empty accepts all.

# The radio link as emulated in simulation and replay.
link:
  range: 80.0                         # Vehicles farther apart do not hear each other, m.
  loss: 0.0                           # Share of messages that a receiver loses.
  burst: 0.0                          # Mean length of an outage, s; 0 loses messages independently.
  delay: 0.0                          # Delay of every hop, s.
  jitter: 0.0                         # Further delay, uniform between 0 and this, s.
  duplication: 0.0                    # Share of messages that arrive twice.
  # capacity_kbit_s: 6000             # A receiver loses what exceeds this. By default radio.channel_kbit_s; none in the paper's modes.
  partitions: []                      # Times at which the fleet is cut in two.
  # partitions: [{start: 5, end: 8, ids: [1]}]  # From 5 s to 8 s into the run, these hear only each other.

# Each vehicle by its name, which is its ROS namespace.
vehicles:
  vehicle_1:
    id: 1                             # The i in the label (k, i, m); unique in the fleet.
    odometry: /vehicle_1/odom         # The pose's topic: Odometry, a stamped pose, NavSatFix, or /tf.
    # density: particle               # This vehicle's density, where it differs from the fleet's.
    # base_frame: base_link           # The frame of the vehicle's body; by default the odometry's child frame.
    # imu: /vehicle_1/imu             # sensor_msgs/Imu with the heading for a NavSatFix; without it, the course.
    heading: enu                      # enu: anticlockwise from x; compass: clockwise from y; course: from the motion.
    heading_offset_deg: 0.0           # Added to the heading, degrees anticlockwise.
    twist: body                       # The frame of the odometry's twist: body, world, or none to derive it.
    clock: ros                        # The clock of the pose's stamps: ros, or device for one of its own.
    time_offset: 0.0                  # Added to the pose's stamps, s; -37 for TAI.
    radars:                           # The vehicle's sensors. With none it listens and relays.
      - topic: /vehicle_1/radar       # Its returns or objects; docs/inputs.md lists the message types.
        # mount:                      # Where it sits on the vehicle. Left out, it is taken from the transforms.
        #   x: 0.0                    # Forward of the vehicle's base frame, m.
        #   y: 0.0                    # Left of the vehicle's base frame, m.
        #   yaw_deg: 0.0              # Boresight, degrees anticlockwise from forward.
        #   pitch_deg: 0.0            # Tilt, degrees; positive looks down.
        #   roll_deg: 0.0             # Roll about the boresight, degrees; 180 is upside down.
        max_range: 50.0               # Range of the field of view, m.
        fov_deg: 360.0                # Full opening angle of the field of view, degrees.
        # sigma_range: 0.25           # Standard deviation of range, m.
        # sigma_azimuth_deg: 1.0      # Standard deviation of azimuth, degrees.
        # sigma_range_rate: 0.25      # Standard deviation of range rate, m/s.
        # detection_probability: 0.9  # Chance that an object in view shows in a scan.
        # clutter_per_scan: 10.0      # Mean number of false returns in a scan.
        returns_per_object: one       # 'many' tracks boxes, with size and class.
        doppler_field: auto           # The point field with the range rate: a name, 'auto' or 'none'.
        doppler_sign: 1               # 1 if the range rate is positive when receding, else -1.
        # doppler_compensated: true   # Whether speeds are over the ground; by default as the type says.
        doppler_kind: radial          # radial, forward (along the boresight) or forward_over_cosine.
        # doppler_wrap: 12.0          # Range rates wrap round at plus and minus this, m/s.
        # max_height: 3.0             # Returns higher above the sensor are left out, m.
        scan_duration: 0.0            # Messages within this time of a scan's first are parts of it, s.
        other_topics: []              # Topics with further parts of the same scans.
        beams: []                     # The fields of view that successive scans cover in turn.
        # beams: [{max_range: 200, fov_deg: 20}, {max_range: 70, fov_deg: 120}]
        clock: ros                    # The clock of its stamps: ros, or device for one of its own.
        time_offset: 0.0              # Added to its stamps, s; -37 for TAI.
        # tracked: true               # Whether it reports its own tracks; by default as the type says.
        # array: detections           # For a driver's own message type: the field that lists the returns or objects.
        # fields:                     # The names of the fields in `array` or a cloud, where they are unusual.
        #   x: x                      # The field with the distance along the boresight, m.
        #   y: y                      # To the left, m.
        #   z: z                      # Up, m.
        #   range: range              # Instead of x and y: the distance, m.
        #   azimuth: azimuth          # With range: anticlockwise from the boresight.
        #   elevation: elevation      # With range: upwards.
        #   vx: vx                    # Velocity along the boresight, m/s.
        #   vy: vy                    # Velocity to the left, m/s.
        #   rcs: rcs                  # Radar cross-section, dBsm.
        #   score: score              # Confidence, from 0 to 1.
        #   length: length            # An object's length, m.
        #   width: width              # An object's width, m.
        #   yaw: yaw                  # An object's heading, anticlockwise from the boresight.
        angle_unit: rad               # The unit of the fields azimuth, elevation and yaw.
  roadside:
    id: 100
    pose: {x: 0, y: 0, yaw_deg: 0, z: 0} # Instead of odometry, for a fixed unit.
    radars: [{topic: /roadside/radar, max_range: 120}]
