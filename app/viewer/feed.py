"""Answers the page: does what its buttons ask, and says what to show."""

from contextlib import suppress
from socket import MSG_DONTWAIT, socket
from time import monotonic
from typing import Any, Literal

from msgspec import DecodeError, Struct, json

from ...model.errors import BadInput
from ..recording import messages as m
from ..recording.reader import Recording
from .playback import PlaybackCommand, Source
from .playhead import Playhead
from .scene import Scene, layers_of
from .timeline import Timeline, plan_summary

_SILENCE = 2.0  # s without a new tick, after which a live page says so


class Action(Struct):
    do: Literal["play", "pause", "step", "back", "seek", "earlier", "later", "end", "show", "hide"]
    tick: int = 0
    layer: str = ""


class Question(Struct):
    """What the page wants done, and what it has already: a `tick`, and plots of `ticks`."""

    actions: list[Action] = []
    tick: int | None = None
    ticks: int = 0


class Feed:
    """The server's side of the page. All open pages share one playhead and one scene."""

    def __init__(self, recording: Recording, source: Source, line: socket, scene: Scene) -> None:
        self._recording = recording
        self._source = source
        self._line = line
        self._scene = scene
        self._timeline = Timeline(recording)
        self._playhead: Playhead | None = None
        self._last_news = monotonic()

    def answer(self, text: str | bytes) -> str:
        """Answer a `Question` in JSON. The answer is empty until the first tick is written."""
        try:
            question = json.decode(text, type=Question)
        except DecodeError as fault:
            raise BadInput(f"the viewer does not understand the page ({fault}). Reload.") from None
        recording = self._recording
        recording.refresh()
        if len(recording) == 0:
            return "{}"
        playhead = self._playhead = self._playhead or self._begin()
        if len(recording) > len(self._timeline) or not (playhead.playing and playhead.following):
            self._last_news = monotonic()
        self._timeline.catch_up()
        outcome = recording.outcome
        playhead.advance(
            len(recording) - 1, outcome is not None or self._source is Source.RECORDING
        )
        for action in question.actions:
            self._act(playhead, action)

        answer: dict[str, Any] = {
            "playing": playhead.playing,
            "silent": monotonic() - self._last_news > _SILENCE,
            "outcome": outcome,
            "hidden": sorted(self._scene.hidden),
        }
        if question.tick is None:
            answer["setup"] = self._introduction()
        if question.ticks != len(recording):
            answer["timeline"] = self._timeline.as_json()
        if question.tick != playhead.tick:
            self._scene.show(recording, playhead.tick)
            answer["frame"] = self._frame(playhead.tick)
        return m.encode(answer).decode()

    def _begin(self) -> Playhead:
        setup, source = self._recording.setup, self._source
        self._scene.build(setup.scenery)
        return Playhead(
            period=setup.task["robot"]["period"],
            send=self._send if source in (Source.SIMULATION, Source.PAUSED_SIMULATION) else None,
            live=source is not Source.RECORDING,
            playing=source in (Source.SIMULATION, Source.ROBOT),
        )

    def _send(self, command: PlaybackCommand) -> None:
        with suppress(OSError):  # The run has stopped listening.
            self._line.send(command.value, MSG_DONTWAIT)

    def _act(self, playhead: Playhead, action: Action) -> None:
        match action.do:
            case "play" | "pause" | "step":
                getattr(playhead, action.do)()
            case "back":
                playhead.seek(playhead.tick - 1)
            case "seek":
                playhead.seek(action.tick)
            case "earlier":
                playhead.seek(self._timeline.change_before(playhead.tick))
            case "later":
                playhead.seek(self._timeline.change_after(playhead.tick))
            case "end":
                playhead.catch_up()
            case "show" | "hide":
                self._scene.switch(action.layer, action.do == "show")

    def _introduction(self) -> dict[str, Any]:
        setup = self._recording.setup
        return {
            "source": self._source,
            "file": self._recording.name,
            "description": setup.task["description"],
            "seed": setup.seed,
            "strategy": setup.strategy,
            "nodes": setup.nodes,
            "layers": {layer.name: layer.value for layer in layers_of(setup.scenery)},
            "max_error": setup.task["goal"]["max_error"],
        }

    def _frame(self, tick: int) -> dict[str, Any]:
        return {
            "tick": tick,
            "facts": self._recording.require(m.Tick, tick),
            "tree": self._recording.require(m.Tree, tick),
            "camera": self._recording.latest(m.Camera, tick),
            "max_error": self._scene.scenery.max_error,
            "band_limit": self._scene.scenery.band_limit,
            "summary": plan_summary(self._recording, tick),
        }
