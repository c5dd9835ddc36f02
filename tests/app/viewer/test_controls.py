"""The page's buttons, down to the simulation. A clock of the test's own stands for real time."""

import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from tautband.app.viewer import playback, playhead
from tautband.app.viewer.playback import PlaybackCommand

PERIOD = 0.25


class Clock:
    now = 0.0

    def sleep(self, seconds):
        self.now += seconds


@pytest.fixture
def clock(monkeypatch):
    clock = Clock()
    for module in (playback, playhead):
        monkeypatch.setattr(module, "monotonic", lambda: clock.now)
    monkeypatch.setattr(playback, "sleep", clock.sleep)
    return clock


@pytest.fixture
def line():
    near, far = socket.socketpair()
    with near, far:
        yield near, far


def test_ticks_keep_to_real_time_and_a_late_one_causes_no_rush(clock, line):
    pace, began = playback.Pacer(line[0], PERIOD, paused=False), []
    for work in (0.1, 0.2, 2.0, 0.0, 0.0):
        clock.sleep(work)
        pace()
        began.append(clock.now)
    assert began == pytest.approx([0.25, 0.5, 2.5, 2.75, 3.0])


@pytest.mark.parametrize("release", [PlaybackCommand.STEP, PlaybackCommand.RESUME, None])
def test_a_pause_holds_until_an_order_or_the_viewers_end(clock, line, release):
    near, far = line
    pace = playback.Pacer(near, PERIOD, paused=False)
    far.send(PlaybackCommand.PAUSE)
    with ThreadPoolExecutor() as pool:
        held = pool.submit(pace)
        with pytest.raises(TimeoutError):
            held.result(timeout=0.1)
        far.send(release) if release else far.close()
        held.result(timeout=60)


def test_rewinding_pauses_a_simulation_until_playback_catches_up(clock):
    orders = []
    head = playhead.Playhead(PERIOD, orders.append, live=True, playing=True)
    head.advance(last=10, ended=False)
    head.seek(4)
    head.step()
    head.play()
    clock.sleep(3 * PERIOD)
    head.advance(last=10, ended=False)
    assert (head.tick, set(orders)) == (8, {PlaybackCommand.PAUSE})
    clock.sleep(3 * PERIOD)
    head.advance(last=10, ended=False)
    assert (head.tick, orders[-1]) == (10, PlaybackCommand.RESUME)


def test_on_a_robot_a_pause_freezes_only_the_view(clock):
    head = playhead.Playhead(PERIOD, None, live=True, playing=True)
    head.advance(last=10, ended=False)
    head.pause()
    head.advance(last=50, ended=False)
    assert head.tick == 10
    head.catch_up()
    head.advance(last=60, ended=False)
    assert head.tick == 60


def test_a_recording_stops_at_its_end_and_plays_again_from_its_start(clock):
    head = playhead.Playhead(PERIOD, None, live=False, playing=True)
    clock.sleep(100)
    head.advance(last=10, ended=True)
    assert (head.tick, head.playing) == (10, False)
    head.play()
    assert (head.tick, head.playing) == (0, True)
