# Every setting of a fleet.yaml, at its default. Only `vehicles`, each `id` and each radar's `topic` are required.
version: 1                            # Format version of this file.
fusion: provenance                    # provenance, paper, baseline, none or central (offline only).
density: gaussian                     # How a track's state is represented: gaussian or particle.
seed: 0                               # Seed of every random generator.
frame_id: map                         # The fleet's common frame.

# Each vehicle's LMB filter.
filter:
  birth: detections                   # Where tracks start; 'rim' is the paper's way.
  birth_density: 3.0e-05              # Objects that appear within the field of view, per m² and s.
  object_density: 1.0e-03             # Objects per m² expected where the radar has not looked yet.
  birth_speed: 10.0                   # Standard deviation of a new object's velocity per axis, m/s.
  lifetime: 10.0                      # Mean life of an object in view, s; sets the survival probability.
  lifetime_unseen: 0.4                # Mean life of a track outside every field of view, s.
  prune_existence: 5.0e-04            # Tracks below this existence are removed.
  max_tracks: 2000                    # The most tracks kept; the least likely go first.
  object_length: 4.5                  # Length of an object that gives many returns, m.
  object_width: 1.8                   # Width of an object that gives many returns, m.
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

# What a vehicle sends and accepts.
radio:
  topic: /v2x                         # Namespace of the topics that the whole fleet shares.
  budget_kbit_s: 400.0                # Provenance: the most that a vehicle sends, relays included.
  allow: []                           # Ids whose posteriors are accepted; empty accepts all.

# The radio link as emulated in simulation and replay.
link:
  range: 80.0                         # Vehicles farther apart do not hear each other, m.
  loss: 0.0                           # Share of messages that a receiver loses.
  burst: 0.0                          # Mean length of an outage, s; 0 loses messages independently.
  delay: 0.0                          # Delay of every hop, s.
  jitter: 0.0                         # Further delay, uniform between 0 and this, s.
  duplication: 0.0                    # Share of messages that arrive twice.
  partitions: []                      # Times at which the fleet is cut in two.
  # partitions: [{start: 5, end: 8, ids: [1]}]  # From 5 s to 8 s into the run, these hear only each other.

# Each vehicle by its name, which is its ROS namespace.
vehicles:
  vehicle_1:
    id: 1                             # The i in the label (k, i, m); unique in the fleet.
    odometry: /vehicle_1/odom         # nav_msgs/Odometry: pose in the common frame, twist in the body frame.
    # density: particle               # This vehicle's density, where it differs from the fleet's.
    radars:                           # The vehicle's radars. With none it listens and relays.
      - topic: /vehicle_1/radar       # sensor_msgs/PointCloud2 or radar_msgs/RadarScan, in the sensor's frame.
        mount:                        # Where the radar sits on the vehicle.
          x: 0.0                      # Forward of the odometry's child frame, m.
          y: 0.0                      # Left of the odometry's child frame, m.
          yaw_deg: 0.0                # Boresight, degrees anticlockwise from forward.
          pitch_deg: 0.0              # Tilt, degrees; positive looks down.
          roll_deg: 0.0               # Roll about the boresight, degrees; 180 is upside down.
        max_range: 50.0               # Range of the field of view, m.
        fov_deg: 360.0                # Full opening angle of the field of view, degrees.
        sigma_range: 0.25             # Standard deviation of range, m.
        sigma_azimuth_deg: 1.0        # Standard deviation of azimuth, degrees.
        sigma_range_rate: 0.25        # Standard deviation of range rate, m/s.
        detection_probability: 0.9    # Chance that an object in view shows in a scan.
        clutter_per_scan: 10.0        # Mean number of false returns in a scan.
        returns_per_object: one       # 'many' clusters a car's returns into one detection.
        doppler_field: auto           # The point field with the range rate: a name, 'auto' or 'none'.
        doppler_sign: 1               # 1 if the range rate is positive when receding, else -1.
  roadside:
    id: 100
    pose: {x: 0, y: 0, yaw_deg: 0}    # Instead of odometry, for a fixed unit.
    radars: [{topic: /roadside/radar, max_range: 120}]
