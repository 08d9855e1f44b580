"""Which bags `ros2 bag play` may be given. No ROS is needed."""

import pytest
from ros_harness import chain

from dclmb_ros.bags.playback import Playback
from dclmb_ros.bags.recording import Recording
from dclmb_ros.nodes.launching.replays import rosbag2_obstacle
from dclmb_ros.sim.scenario import load_scenario
from dclmb_ros.sim.world import World


@pytest.mark.parametrize(
    ("recorded_later", "absent", "obstacle"),
    [(0, "", None), (1.75e9, "", "receive time"), (0, "sensor_msgs", "the ROS package sensor_msgs")],
)
def test_rosbag2_is_refused_where_a_vehicle_would_go_blind(tmp_path, recorded_later, absent, obstacle):
    world = World(load_scenario(chain(tmp_path / "chain.yaml", units=1)))
    with Recording(tmp_path, world.fleet) as recording:
        for item in (item for _, inputs in world.run() for item in inputs):
            recording.add(item._replace(received=item.received + recorded_later))
    found = rosbag2_obstacle(Playback([tmp_path / "bag"], world.fleet), world.fleet, lambda name: name != absent)
    assert obstacle in found if obstacle else found is None
