"""Runs inside a network namespace, and starts there each process that a test asks for.

It imports tautband once and forks, since importing takes longer than most of these runs. A request
is a line of JSON on standard input; the answer is the process's id, and its exit status comes in a
file.
"""

import json
import os
import socket
import sys
import traceback
from pathlib import Path

import networkx  # noqa: F401
import rosidl_generator_py  # noqa: F401

import tautband.app.bringup.calibrate
import tautband.app.bringup.doctor
import tautband.app.recording.recorder
import tautband.app.recording.verify
import tautband.app.runtime.progress
import tautband.app.runtime.robot.run
import tautband.app.sim_robot.jogging  # noqa: F401
from tautband.app.cli import main
from tautband.app.sim_robot.server import RobotServer

is_early = RobotServer._is_early


def is_early_unless_in_lockstep(server, due):
    """Nobody watches a test, so a tick that waits for the clock need not wait for the wall too."""
    return server.now >= (server._topics.next_tick() or 0) and is_early(server, due)


RobotServer._is_early = is_early_unless_in_lockstep


def become(request):
    os.chdir(request["folder"])
    os.environ["ROS_DOMAIN_ID"] = str(request["domain"])
    os.dup2(os.open(request["stdin"], os.O_RDONLY | os.O_NOCTTY), 0)
    sys.stdin = open(0, closefd=False)  # noqa: SIM115
    for descriptor, suffix in ((1, ".out"), (2, ".err")):
        os.dup2(os.open(request["stem"] + suffix, os.O_WRONLY), descriptor)
    sys.argv = ["tautband", *request["arguments"]]
    try:
        exec(request["prelude"], {"__name__": "prelude"})
        main()
    except SystemExit as ending:
        return ending.code or 0
    except BaseException:
        traceback.print_exc()
        return 70
    finally:
        sys.stdout.flush()
        sys.stderr.flush()


def start(request):
    if (keeper := os.fork()) == 0:
        if os.fork():  # So that the launcher need not wait for what it starts.
            os._exit(0)
        if (child := os.fork()) == 0:
            os._exit(become(request))
        print(child, flush=True)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        (draft := Path(request["stem"] + ".draft")).write_text(str(status))
        draft.rename(request["stem"] + ".status")
        os._exit(0)
    os.waitpid(keeper, 0)


if __name__ == "__main__":
    print(json.dumps([name for _, name in socket.if_nameindex()]), flush=True)
    for line in sys.stdin:
        start(json.loads(line))
