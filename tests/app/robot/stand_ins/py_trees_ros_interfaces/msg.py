import json
from types import SimpleNamespace

from test_msgs.msg import Strings as BehaviourTree

KeyValue = Statistics = dict


class Behaviour(dict):
    INVALID, RUNNING, SUCCESS, FAILURE = 1, 2, 3, 4
    BEHAVIOUR, SEQUENCE, SELECTOR, PARALLEL, DECORATOR = 1, 2, 3, 4, 6
    BLACKBOX_LEVEL_NOT_A_BLACKBOX = 4


def plain(value):
    return {"uuid": value.uuid.tolist()} if hasattr(value, "uuid") else {"sec": value.sec}


def field(message, name):
    content = json.loads(message.string_value, object_hook=lambda each: SimpleNamespace(**each))
    return getattr(content, name)


_init = BehaviourTree.__init__
BehaviourTree.__init__ = lambda self, **all: _init(
    self, string_value=json.dumps(all, default=plain)
)
BehaviourTree.__getattr__ = field
