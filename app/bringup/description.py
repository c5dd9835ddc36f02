"""Whether the task's URDF has the kinematics that the robot's driver was started with."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial.transform import Rotation

from ...drivers.ros2.descriptions import Descriptions
from ...model import BadInput
from ...model.task.arms import Arms
from ...model.task.ros2 import Ros2Settings
from ...model.urdf.elements import origin
from ...model.urdf.robot_xml import parse_robot
from .findings import Finding

_ALIKE = 1e-4  # m and rad. A factory calibration differs from the drawing by more.


def description_findings(
    published: Descriptions, arms: Arms, settings: Ros2Settings
) -> Iterator[Finding]:
    """Compare the origin of each driven joint. Where the arms are mounted is not compared."""
    ours = {joint.name: joint.origin for joint in arms.driven_joints}
    for topic, text in published.take().items():
        try:
            theirs = {
                settings.prefix_of(topic) + each.get("name", ""): origin(each, lambda _: None)
                for each in parse_robot(text).findall("joint")
            }
        except BadInput as problem:
            yield Finding("description", "warning", f"{topic}: {problem}", "Check its publisher.")
            continue
        misses = {}
        for name in ours.keys() & theirs.keys():
            change = np.linalg.solve(ours[name], theirs[name])
            turn = Rotation.from_matrix(change[:3, :3]).magnitude()
            misses[name] = float(np.linalg.norm(change[:3, 3])), float(turn)
        if not misses:
            continue
        shift, turn = misses[worst := max(sorted(misses), key=lambda name: max(misses[name]))]
        if max(shift, turn) <= _ALIKE:
            yield Finding("description", "ok", f"{topic} agrees on {len(misses)} joints")
        else:
            detail = (
                f"{topic} has '{worst}' {1000 * shift:.1f} mm and {np.degrees(turn):.2f}° from "
                "where robot.urdf has it"
            )
            remedy = "Give robot.urdf the driver's own calibration, such as a UR's kinematics file."
            yield Finding("description", "warning", detail, remedy)
