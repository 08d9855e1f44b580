"""Reading and writing rosbags without ROS."""

from importlib.util import find_spec

from dclmb_ros.errors import InputError

if find_spec("rosbags") is None:
    raise InputError(
        "reading and writing bags needs the Python package rosbags: pip install rosbags "
        "(on Ubuntu 24.04 add --user --break-system-packages)"
    )
