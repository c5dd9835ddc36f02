"""The whole tree on the real `TagSensor`, which is given exact sightings of a scripted placemat."""

import tomllib

import numpy as np
import pytest
from py_trees.common import Status

from tautband.app.task_source import find_task
from tautband.behaviours import Team
from tautband.model import RobotState, Task
from tautband.model.camera import Frame
from tautband.model.errors import ExitStatus
from tautband.perception import TagObservations, TagSensor
from tautband.planning import TaskModel
from tautband.trees import controller_alone, main_loop


class Cell:
    """Free grippers, the mat, and a camera of 15 Hz that is a tenth of a second late.

    The mat starts `away` [m] from its targets, and moves with the grippers until `dropped_at` [s].
    """

    def __init__(self, away=0.0, **run):
        given = tomllib.loads(find_task("placemat").read_text(encoding="utf-8"))
        rest, goal = Task.model_validate(given).object.mesh().rest, given["goal"]
        goal["points"] = (rest[goal["nodes"]] + (away, 0, 0)).tolist()
        robot = {"radius": 0.01, "grasp_radius": 0.02, "max_speed": 0.3, "period": 0.01}
        given["robot"] = robot | {"type": "grippers", "positions": rest[[35, 139]].tolist()}
        given |= {"obstacles": [], "planner": {}, "ros2": None, "run": run}
        self.model = TaskModel(Task.model_validate(given))
        self.points, self.visible = rest.copy(), np.arange(7)
        self.dropped_at, self.is_missed = np.inf, lambda frame: False
        self.configuration = self.model.kinematics.start
        self.time, self.moved_at, self._views = 0.0, [], []

    def now(self):
        return self.time

    def state(self):
        return RobotState(self.time, self.configuration)

    def send(self, command):
        step = (command.configuration - self.configuration).reshape(2, 7)[:, :3].mean(axis=0)
        self.configuration = command.configuration
        if step.any():
            self.moved_at.append(self.time)
        if self.time < self.dropped_at:
            self.points = self.points + step

    def run(self, tree, seconds):
        sensing, model = self.model.task.sensing, self.model
        sensor = TagSensor(sensing, model.object, self, model.kinematics, self._newest)
        with Team(self.model, self, sensor) as team:
            root = tree(team)
            root.setup_with_descendants()
            for tick in range(round(100 * seconds)):
                self.time, frame = tick / 100, 15 * tick // 100
                if frame > 15 * (tick - 1) // 100 and not self.is_missed(frame):
                    self._expose(np.array(sensing.tags.nodes)[self.visible])
                root.tick_once()
                team.worker.wait()
                if root.status is not Status.RUNNING:
                    break
        return root

    def _expose(self, nodes):
        sightings = self.visible, self.points[nodes], np.full(len(nodes), 0.003)
        self._views.append(TagObservations(Frame(self.time, None, None), [], *sightings, {}, None))

    def _newest(self):
        return next((v for v in self._views[::-1] if v.frame.time < self.time - 0.095), None)


def test_a_mat_that_lies_on_its_targets_is_done():
    assert Cell().run(main_loop, 2).status is Status.SUCCESS


def test_a_mat_whose_far_strip_is_tucked_under_is_not_done():
    cell = Cell(max_settle=1.0)
    crease = cell.points[5, 0]
    tucked = cell.points[:, 0] < crease
    cell.points[tucked, 0] = 2 * crease - cell.points[tucked, 0]
    cell.visible = np.flatnonzero(~tucked[list(cell.model.task.sensing.tags.nodes)])
    assert len(cell.visible) == 4
    assert cell.run(main_loop, 4).status is not Status.SUCCESS


def test_a_mat_that_folds_out_of_sight_after_it_was_seen_is_not_done():
    cell = Cell(max_settle=1.0)

    def hide_the_far_tags(frame):
        if frame == 3:
            cell.visible = np.array([0, 2, 3, 5])

    cell.is_missed = hide_the_far_tags
    assert cell.run(main_loop, 4).status is not Status.SUCCESS


def test_a_dropped_mat_stops_the_robot_as_out_of_a_gripper():
    cell = Cell(away=0.5, max_hold=0.3)
    cell.dropped_at = 0.6
    failure = cell.run(controller_alone, 3).board.failure
    assert failure.status is ExitStatus.SAFETY_STOP
    assert "out of a gripper" in failure.reason
    assert 0.6 < cell.moved_at[-1] < 1.0


@pytest.mark.parametrize(("run", "pauses"), [({}, False), ({"max_data_age": 0.2}, True)])
def test_missed_frames_pause_the_robot_only_beyond_max_data_age(run, pauses):
    cell = Cell(away=0.5, **run)
    cell.is_missed = lambda frame: frame % 6 in (3, 4)
    cell.run(controller_alone, 1.2)
    assert len(cell.moved_at) > 50
    assert (np.diff(cell.moved_at).max() > 0.015) == pauses
