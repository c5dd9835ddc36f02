"""`tautband replay`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from ...model.errors import BadInput, ExitStatus
from .options import PortOption, TreeOption, load_tree


def replay(
    file: Annotated[Path, Argument(help="A recording from `run --record`.")],
    verify: Annotated[
        bool, Option("--verify", help="Check that the tree still gives the recorded commands.")
    ] = False,
    port: PortOption = None,
    tree: TreeOption = None,
) -> None:
    """Open a recorded run in the viewer, or check the tree against it."""
    if verify and port is not None:
        raise BadInput("--verify serves no page. Leave out --port.")
    if tree and not verify:
        raise BadInput("the page needs no --tree. Leave it out, or add --verify.")
    from ..recording.reader import open_recording
    from ..viewer import Source, Viewer

    with open_recording(file) as recording:
        if recording.outcome is None:
            print(
                f"tautband: warning: {file} is cut short; using its first {len(recording)} ticks.",
                file=sys.stderr,
            )
        if verify:
            from ..recording.verify import verify as verdict_on

            verdict = verdict_on(recording, load_tree(tree))
            print(verdict.reason)
            raise Exit(ExitStatus.DONE if verdict else ExitStatus.NOT_ACHIEVED)
        recording.setup  # noqa: B018 - A damaged one is refused here, rather than on the page.
    with Viewer(port) as viewer:
        viewer.show(file, Source.RECORDING)
        viewer.linger()
