"""The install with pip. colcon uses CMakeLists.txt instead."""

from glob import glob
from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup

manifest = ElementTree.parse("package.xml")
ros_wheels = [line for line in Path("scripts/ros-wheels.txt").read_text().splitlines() if not line.startswith("#")]

setup(
    name="dclmb_ros",
    version=manifest.findtext("version"),
    description=manifest.findtext("description"),
    license=manifest.findtext("license"),
    python_requires=">=3.10",
    packages=find_packages(include=["dclmb_ros*"]),
    package_data={"dclmb_ros": ["**/*.html", "**/*.js", "**/*.css"]},
    data_files=[
        ("share/dclmb_ros", ["package.xml", "CMakeLists.txt"]),
        ("share/dclmb_ros/msg", glob("msg/*.msg")),
        ("share/dclmb_ros/config", glob("config/*.*")),
        ("share/dclmb_ros/config/scenarios", glob("config/scenarios/*.*")),
    ],
    install_requires=[
        "backports.zstd; python_version < '3.14'",
        "lz4",
        "matplotlib",
        "numpy>=1.26",
        "pyproj",
        "pyyaml",
        "rosbags>=0.11.9",
        "scipy>=1.11",
        "tqdm",
        "transforms3d",
    ],
    extras_require={
        "ros": [*ros_wheels, "catkin-pkg", "cmake>=3.20,<4", "ninja"],
        "test": ["hypothesis", "import-linter", "mcap", "mypy", "pytest", "pytest-xdist", "ruff", "types-PyYAML"],
    },
    entry_points={"console_scripts": ["dclmb = dclmb_ros.cli.main:main"]},
)
