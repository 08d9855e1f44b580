"""Makes `dclmb_ros.msg` importable: from a colcon workspace, or else built once into the user's cache."""

import ctypes
import fcntl
import hashlib
import importlib.metadata
import importlib.util
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from functools import cache
from pathlib import Path

import dclmb_ros
from dclmb_ros.errors import InputError
from dclmb_ros.resources import share_dir

NO_ROS = (
    "live nodes need ROS 2 Jazzy. Source its setup file, or install this package with its 'ros' extra "
    "(in a clone: pip install '.[ros]'). Without --live, no ROS is needed"
)


@cache
def load_messages() -> Path:
    """Returns the install prefix that holds the generated messages."""
    if importlib.util.find_spec("rclpy") is None:
        raise InputError(NO_ROS)
    sourced = [Path(prefix) for prefix in os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep) if prefix]
    prefix = next((p for p in sourced if _generated(p) and _definitions(p / "share/dclmb_ros") == _definitions()), None)
    if prefix is None:
        prefix = _cached(sourced)
        _preload(prefix)
    # In a checkout or a wheel, the package's own folder hides the generated one of the same name.
    dclmb_ros.__path__.extend(str(folder) for folder in _generated(prefix) if str(folder) not in dclmb_ros.__path__)
    return prefix


def _generated(prefix: Path) -> list[Path]:
    python = "python{}.{}".format(*sys.version_info)
    return [msg.parent for msg in prefix.glob(f"**/{python}/*-packages/dclmb_ros/msg")] if _declares(prefix) else []


def _declares(prefix: Path) -> bool:
    return (prefix / "share/ament_index/resource_index/rosidl_interfaces/dclmb_ros").exists()


def _definitions(share: Path | None = None) -> dict[str, bytes]:
    return {path.name: path.read_bytes() for path in sorted((share or share_dir()).glob("msg/*.msg"))}


def _cached(sourced: list[Path]) -> Path:
    """One build for each set of definitions, ROS installation and numpy ABI."""
    rclpy = importlib.util.find_spec("rclpy")
    identity = (_definitions(), rclpy and rclpy.origin, importlib.metadata.version("numpy").split(".")[0])
    root = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "dclmb_ros"
    prefix = root / hashlib.sha256(repr(identity).encode()).hexdigest()[:16]
    if not prefix.exists():
        root.mkdir(parents=True, exist_ok=True)
        with (root / "lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not prefix.exists():
                _build(prefix, sourced)
    return prefix


def _build(prefix: Path, sourced: list[Path]) -> None:
    search = os.pathsep.join(map(str, [*sourced, sys.prefix]))
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", os.defpath)])
    if not shutil.which("cmake", path=path) or not shutil.which(os.environ.get("CXX", "c++").split()[0], path=path):
        raise InputError("building the ROS messages needs cmake and a C++ compiler (apt install cmake g++ python3-dev)")
    print(f"Building the ROS messages into {prefix}; this happens once.", file=sys.stderr)
    environment = os.environ | {"PATH": path, "AMENT_PREFIX_PATH": search, "CMAKE_PREFIX_PATH": search}
    with tempfile.TemporaryDirectory(dir=prefix.parent) as scratch:
        build, staged = Path(scratch, "build"), Path(scratch, "install")
        options = ["-DDCLMB_MESSAGES_ONLY=ON", "-DBUILD_TESTING=OFF", f"-DPython3_EXECUTABLE={sys.executable}"]
        options += ["-GNinja"] if shutil.which("ninja", path=path) else []
        for arguments in (
            ["-S", str(share_dir()), "-B", str(build), f"-DCMAKE_INSTALL_PREFIX={staged}", *options],
            ["--build", str(build), "--target", "install", "--parallel", str(os.cpu_count() or 1)],
        ):
            done = subprocess.run(["cmake", *arguments], env=environment, capture_output=True, text=True)
            if done.returncode:
                raise InputError(f"building the ROS messages failed:\n{done.stdout[-3000:]}\n{done.stderr[-3000:]}")
        staged.rename(prefix)


def _preload(prefix: Path) -> None:
    """ROS opens type support libraries by bare name, which finds those already loaded. Dependencies come first."""
    for pattern in ("generator_c.so", "typesupport_*.so", "generator_py.so"):
        for library in sorted(prefix.glob(f"lib*/libdclmb_ros__rosidl_{pattern}")):
            ctypes.CDLL(str(library))


if __name__ == "__main__":
    try:
        load_messages()
    except InputError as error:
        sys.exit(str(error))
