# What release 29d2ad1 offered. Never edit this file: add one for the next release.

calls:  # Parameters in order; = marks one with a default.
  RadarModel: max_range= fov_deg= sigma_range= sigma_azimuth_deg= sigma_range_rate= detection_probability=
    clutter_per_scan= returns_per_object=
  FilterConfig: birth= birth_density= object_density= birth_speed= lifetime= lifetime_unseen= prune_existence=
    max_tracks= object_length= object_width= steady_acceleration= manoeuvre_acceleration= velocity_noise= particles=
    acceleration_noise= turn_noise_deg=
  ConsensusConfig: rounds= period= window= report_existence= report_stationary= max_age= label_memory= merge_distance=
    share_existence=
  Pose: x= y= yaw= vx= vy= yaw_rate= var_x= cov_xy= var_y= var_yaw=
  Detections.from_polar: model sensor ranges azimuths range_rates=
  LmbFilter: config= vehicle_id= density= rng= radars=
  LmbFilter.update: time detections radar=
  LmbFilter.posterior: pose=
  Posterior: origin time pose sectors= clutter_density= extended= cpu_ms= labels= existence= mean= covariance=
    unseen_for= missed= moved= particles=
  Picture: time labels= existence= mean= covariance= age= member= stationary= support=
  fuse: posteriors mode= config=
  label_text: label

options:
  simulate: --out --force --fusion --density --seed --set --live --record
  replay: --config --out --force --fusion --density --seed --set --truth --live --record --tracks-bag
  inspect: --draft-config --force
  evaluate: --config --set --period --json
  compare: --out --force --modes --seeds --seed --sweep --set --jobs

messages:
  CompactPosterior:
    - uint8 FORMAT_VERSION=1
    - uint8 version
    - uint8 round
    - uint16 sender
    - int32 sender_x
    - int32 sender_y
    - uint16 origin
    - uint16 session
    - float64 time
    - float64 x
    - float64 y
    - float32[7] pose
    - float32 clutter_density
    - uint32 sequence
    - uint8 part
    - uint8 parts
    - bool extended
    - bool complete
    - int16[] sectors
    - uint16[] hears
    - uint8[] tracks
  FusedTrack:
    - int32 NO_MEMBER=-1
    - int64 label
    - string name
    - float64 existence
    - float64[4] state
    - float64[16] covariance
    - uint16[] support
    - float32 age
    - int32 member
    - bool stationary
  FusedTracks:
    - uint8 FORMAT_VERSION=1
    - std_msgs/Header header
    - uint8 version
    - uint16 vehicle
    - FusedTrack[] tracks
  FusionStep:
    - uint8 FORMAT_VERSION=1
    - uint8 version
    - string vehicle
    - float64 time
    - TrackTable fused
    - TrackTable alone
    - float64[10] pose
    - float64[] sectors
    - uint16[] neighbours
    - uint32 sent_bytes
    - uint32 largest_message
    - float32 cpu_ms
  LmbPosterior:
    - uint8 FORMAT_VERSION=1
    - uint8 version
    - uint8 round
    - uint16 origin
    - int32 sender_x
    - int32 sender_y
    - uint16 session
    - uint16 particle_count
    - float64 time
    - float64[10] pose
    - float32 clutter_density
    - float32 cpu_ms
    - bool extended
    - float64[] sectors
    - int64[] labels
    - float64[] existence
    - float64[] mean
    - float64[] covariance
    - float32[] unseen_for
    - float32[] missed
    - bool[] moved
    - float32[] particles
  TrackTable:
    - int64[] labels
    - float64[] existence
    - float64[] mean
    - float64[] covariance
    - float64[] age
    - int64[] member
    - bool[] stationary
    - uint16[] support_count
    - uint16[] support
  Truth:
    - uint8 FORMAT_VERSION=1
    - std_msgs/Header header
    - uint8 version
    - string[] ids
    - float64[] position
    - float64[] velocity
    - float64[] yaw
