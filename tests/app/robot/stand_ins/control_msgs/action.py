from test_msgs.action import Fibonacci as ParallelGripperCommand
from test_msgs.action import NestedMessage as GripperCommand
from test_msgs.msg import BasicTypes

GripperCommand.Goal.command = GripperCommand.Goal.nested_field
BasicTypes.position, BasicTypes.max_effort = BasicTypes.float64_value, BasicTypes.float32_value


def set_position(goal, values):
    (value,) = values
    goal.order = round(value * 1e6)


ParallelGripperCommand.Goal.command = property(lambda goal: goal)
ParallelGripperCommand.Goal.position = property(lambda goal: [goal.order / 1e6], set_position)
ParallelGripperCommand.Goal.effort = property(None, lambda goal, values: list(values))
