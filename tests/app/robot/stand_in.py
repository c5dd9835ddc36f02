"""Preludes that give a process the interface packages which PyPI lacks, or take them away."""

from pathlib import Path

# They come last on the path, so the real packages are tested wherever they are installed.
INTERFACES = f"""
import os, sys
sys.path.append({str(Path(__file__).with_name("stand_ins"))!r})
os.environ["PYTHONPATH"] = os.pathsep.join(sys.path[1:])
"""
NO_INTERFACES = """
import sys
sys.modules.update(dict.fromkeys(["control_msgs", "tf2_msgs", "py_trees_ros_interfaces"]))
"""
