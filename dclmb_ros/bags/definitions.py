"""The layouts of the sensor types that ROS itself does not ship, for bags without definitions, as Humble's sqlite3."""

_RADAR_STATE = "geometry_msgs/Point position; " + "".join(
    f"geometry_msgs/Vector3 {name}; " for name in ("velocity", "acceleration", "size")
)
_RADAR_COVARIANCES = "".join(
    f"float32[6] {name}_covariance; " for name in ("position", "velocity", "acceleration", "size")
)
_HEADER = "std_msgs/Header header; "
_LABEL = "uint8 label; float32 probability"
_POSE, _TWIST = (f"geometry_msgs/{kind}WithCovariance {kind.lower()}_with_covariance; " for kind in ("Pose", "Twist"))
_CLASSIFIED = "float32 existence_probability; ObjectClassification[] classification; "

DEFINITIONS = {
    "radar_msgs/RadarReturn": (
        "float32 range; float32 azimuth; float32 elevation; float32 doppler_velocity; float32 amplitude"
    ),
    "radar_msgs/RadarScan": f"{_HEADER}RadarReturn[] returns",
    "radar_msgs/RadarTrack": (
        f"unique_identifier_msgs/UUID uuid; {_RADAR_STATE}uint16 classification; {_RADAR_COVARIANCES}"
    ),
    "radar_msgs/RadarTracks": f"{_HEADER}RadarTrack[] tracks",
    "vision_msgs/ObjectHypothesis": "string class_id; float64 score",
    "vision_msgs/ObjectHypothesisWithPose": "ObjectHypothesis hypothesis; geometry_msgs/PoseWithCovariance pose",
    "vision_msgs/BoundingBox3D": "geometry_msgs/Pose center; geometry_msgs/Vector3 size",
    "vision_msgs/Detection3D": f"{_HEADER}ObjectHypothesisWithPose[] results; BoundingBox3D bbox; string id",
    "vision_msgs/Detection3DArray": f"{_HEADER}Detection3D[] detections",
    "autoware_sensing_msgs/RadarClassification": _LABEL,
    "autoware_sensing_msgs/RadarObject": (
        f"uint32 object_id; uint16 age; uint8 measurement_status; uint8 movement_status; {_RADAR_STATE}"
        f"{_RADAR_COVARIANCES}float32 orientation; float32 orientation_std; float32 orientation_rate; "
        "float32 orientation_rate_std; float32 existence_probability; RadarClassification[] classifications"
    ),
    "autoware_sensing_msgs/RadarObjects": f"{_HEADER}RadarObject[] objects",
    "autoware_perception_msgs/ObjectClassification": _LABEL,
    "autoware_perception_msgs/Shape": "uint8 type; geometry_msgs/Polygon footprint; geometry_msgs/Vector3 dimensions",
    "autoware_perception_msgs/DetectedObjectKinematics": (
        f"{_POSE}bool has_position_covariance; uint8 orientation_availability; {_TWIST}bool has_twist; "
        "bool has_twist_covariance"
    ),
    "autoware_perception_msgs/DetectedObject": f"{_CLASSIFIED}DetectedObjectKinematics kinematics; Shape shape",
    "autoware_perception_msgs/DetectedObjects": f"{_HEADER}DetectedObject[] objects",
}
