"""What `run` shows on a terminal: one live line or the live tree, and then a summary."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from time import monotonic

from py_trees.common import Status
from py_trees.display import unicode_tree
from rich.console import Console
from rich.live import Live
from rich.text import Text

from .results import RunResult
from .session import Observer, Session

_COLOURS = {"control": "green", "path": "blue", "hold": "yellow"}
_REFRESHES = 10  # a second
_live = partial(Live, refresh_per_second=_REFRESHES, redirect_stdout=False)


@contextmanager
def live_progress() -> Iterator[Observer]:
    """Give an observer that draws a line on standard error, if that is a terminal."""
    console = Console(stderr=True)
    if not console.is_terminal:
        yield lambda _: None
        return
    with _live(Text("starting"), console=console, transient=True) as live:
        yield lambda session: live.update(_status_line(session))


@contextmanager
def live_tree() -> Iterator[Observer]:
    """Give an observer that redraws the tree. A log gets it when the active node changes."""
    console = Console(stderr=True)
    active, drawn_at = None, 0.0

    def draw(session: Session) -> None:
        nonlocal active, drawn_at
        root = session.tree.root
        is_news = root.tip() is not active or root.status is not Status.RUNNING
        active = root.tip()
        if not console.is_terminal:
            if is_news:
                console.print(_tree(session, whole=False), soft_wrap=True)
        elif is_news or monotonic() - drawn_at > 1 / _REFRESHES:
            drawn_at = monotonic()
            live.update(_tree(session, whole=sum(1 for _ in root.iterate()) < console.height))

    with _live(console=console) as live:
        yield draw


def _tree(session: Session, whole: bool) -> Text:
    """Draw the tree. If not `whole`, fold the branches that this tick did not visit."""
    visited = {node.id: node.status for node in session.visitor.visited}
    drawing = unicode_tree(session.tree.root, show_only_visited=not whole, visited=visited)
    lines = Text.from_ansi(drawing.rstrip())
    return Text.assemble(_status_line(session), "\n", lines, no_wrap=True, overflow="ellipsis")


def _status_line(session: Session) -> Text:
    board, clock = session.team.board, f"{session.team.guard.now():6.2f} s  "
    if session.tree.root.status is not Status.RUNNING:
        return Text(f"{clock}finishing")
    if board.error is None:
        return Text(f"{clock}waiting to see the object")
    return Text.assemble(
        clock,
        (f"{session.mode:8}", f"bold {_COLOURS[session.mode]}"),
        f"error {board.error:7.3f} m   stretch {board.stretch:.3f}   plans {len(board.plans)}",
    )


def print_summary(result: RunResult, to_stderr: bool) -> None:
    console = Console(stderr=to_stderr, soft_wrap=True, highlight=False, markup=False)
    verdict = ("Done", "bold green") if result.success else ("Stopped", "bold red")
    console.print(Text.assemble(verdict, f": {result.reason}"))
    facts = result.as_json()
    if facts["ticks"] == 0:
        return
    console.print(
        f"  {facts['sim_s']:.1f} s, error {facts['error']:.3f} m, "
        f"peak stretch {facts['peak_stretch']:.3f}, median tick {result.tick_ms['median']:.2f} ms"
    )
    for number, plan in enumerate(result.plans, 1):
        found = plan.statistics
        console.print(
            f"  plan {number} at {plan.time:.1f} s ({plan.trigger}): "
            f"{'' if found.solved else 'none after '}{found.samples} samples, "
            f"{1000 * (found.plan_s + found.smooth_s):.0f} ms"
        )
