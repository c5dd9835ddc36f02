"""The viewer without a browser. Every request goes to a server that the test has started."""

import json
import signal
import socket
import sys
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlsplit

import psutil
import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from tautband.app.recording.messages import KINDS, Outcome
from tautband.app.recording.reader import open_recording
from tautband.app.recording.writer import MessageWriter
from tautband.app.viewer import Source, Viewer
from tautband.model import BadInput


def open_socket(address, path="feed", host=None, **options):
    """`host` goes into the Host header only; the connection is always to `address`."""
    where = urlsplit(address)
    line = socket.create_connection((where.hostname, where.port))
    return connect(f"ws://{host or where.netloc}/{path}", sock=line, open_timeout=120, **options)


def ask(feed, *actions, until=lambda answer: True):
    """Do `actions`, and give the first whole answer for which `until` holds."""
    for _ in range(1_000_000):
        feed.send(json.dumps({"actions": [{"do": action} for action in actions]}))
        answer, actions = json.loads(feed.recv(120)), ()
        if "frame" in answer and until(answer):
            return answer
    raise AssertionError("the viewer never gave the answer")


def status_of(address, path, headers):
    with closing(HTTPConnection(urlsplit(address).netloc, timeout=120)) as connection:
        connection.request("GET", path, headers=headers)
        return connection.getresponse().status


@pytest.fixture(scope="module")
def robot_viewer(recorded, tmp_path_factory):
    """As beside a real robot in mid run: the file has no end yet."""
    unfinished = tmp_path_factory.mktemp("robot") / "run.mcap"
    with open_recording(recorded) as recording:
        ticks = range(len(recording))
        writer = MessageWriter(unfinished)
        for tick in ticks:
            found = (recording.at(kind, tick) for kind in KINDS if kind is not Outcome)
            writer.add(tick, 0.0, [message for message in found if message])
        writer.close()
    with Viewer(port=0) as viewer:
        viewer.show(unfinished, Source.ROBOT)
        yield viewer


@pytest.mark.parametrize(
    ("path", "headers", "status"),
    [
        ("/", {}, 200),
        ("/", {"Host": "localhost:9000"}, 200),  # through an SSH tunnel
        ("/", {"Host": "elsewhere.invalid"}, 403),
        ("/scene/", {"Host": "127.0.0.1.elsewhere.invalid"}, 403),
        ("/", {"Origin": "http://elsewhere.invalid"}, 403),
        ("/page.js", {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "script"}, 403),
        ("/../server.py", {}, 404),
    ],
)
def test_only_its_own_page_is_answered(robot_viewer, path, headers, status):
    assert status_of(robot_viewer.address, path, headers) == status


@pytest.mark.parametrize("path", ["feed", "scene"])
@pytest.mark.parametrize(
    "options",
    [{"origin": "http://elsewhere.invalid"}, {"origin": "null"}, {"host": "elsewhere.invalid"}],
)
def test_foreign_websockets_are_refused(robot_viewer, path, options):
    with (
        pytest.raises(InvalidStatus, match="403"),
        open_socket(robot_viewer.address, path, **options),
    ):
        pass


def test_there_is_one_port_and_it_is_on_loopback(robot_viewer):
    assert status_of(robot_viewer.address, "/scene/", {}) == 200
    sockets = psutil.Process(robot_viewer.process.pid).net_connections()
    listening = [tuple(each.laddr) for each in sockets if each.status == psutil.CONN_LISTEN]
    assert listening == [("127.0.0.1", urlsplit(robot_viewer.address).port)]


def test_the_page_sends_a_robot_no_orders(robot_viewer):
    with open_socket(robot_viewer.address) as feed:
        last = ask(feed)["frame"]["tick"]
        assert ask(feed, "pause", "step", "play", "pause", "back")["frame"]["tick"] == last - 1
        feed.send('{"actions": [{"do": "move"}]}')
        assert "does not understand" in json.loads(feed.recv())["fault"]
    with pytest.raises(BlockingIOError):
        robot_viewer._line.recv(1, socket.MSG_DONTWAIT)


def test_a_run_does_not_wait_for_a_viewer_that_hangs(serving, post_task):
    with serving("run", post_task, "--view", "--json") as (process, _):
        children = psutil.Process(process.pid).children()
        (viewer,) = (each for each in children if "tautband.app.viewer.server" in each.cmdline())
        viewer.suspend()
        assert json.loads(process.stdout.readline())["success"]
        assert any("until Ctrl-C" in line for line in process.stderr)
    assert process.returncode == 0
    assert not viewer.is_running()


def test_a_killed_run_leaves_a_recording_and_no_viewer(serving, tautband, post_task, tmp_path):
    path = tmp_path / "killed.mcap"
    with serving("run", post_task, "--view", "--paused", "--record", path) as (process, address):
        with open_socket(address) as feed:
            ask(feed)
            ask(feed, *["step"] * 30, until=lambda answer: answer["frame"]["tick"] == 30)
        process.send_signal(signal.SIGKILL)
    # Leaving the block has read standard error to its end, so the viewer has gone too.
    done = tautband("replay", path, "--verify")
    assert done.returncode == 0
    assert "is cut short; using its first 31 ticks" in done.stderr


def test_a_port_in_use_is_named(tautband, post_task):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = tautband("run", post_task, "--view", "--port", port)
    assert done.returncode == 2
    assert f"port {port} is in use. Choose another with --port" in done.stderr


def test_a_missing_extra_is_answered_with_its_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "viser", None)
    with pytest.raises(BadInput, match=r'pip install "\.\[viewer\]"'):
        Viewer(port=0)


def test_show_tree_logs_each_change_and_leaves_json_alone(tautband, post_task):
    done = tautband("run", post_task, "--show-tree", "--json")
    assert json.loads(done.stdout)["success"]
    running = [line for line in done.stderr.splitlines() if "-->" in line and "[*]" in line]
    names = [line.split()[1] for line in running]
    planning = ["ChooseGoal", "PlanPath", "SmoothPath", "SearchAgain"]
    assert names[:5] == ["LocalController", *planning]
    assert "FollowPath" in names[5:]
