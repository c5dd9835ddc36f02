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
    export: Annotated[
        Path | None, Option(metavar="OUT.mcap", help="Write it as standard ROS 2 messages.")
    ] = None,
    port: PortOption = None,
    tree: TreeOption = None,
) -> None:
    """Open a recorded run in the viewer, check the tree against it, or export it."""
    if export and (verify or port is not None or tree):
        raise BadInput("--export only writes a file. Leave out --verify, --port and --tree.")
    if export and export.exists() and file.exists() and export.samefile(file):
        raise BadInput(f"--export would overwrite the recording {file}. Give another name.")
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
        if export:
            from ..recording.export import export as write_bag

            print(f"Wrote {write_bag(recording, export)} messages to {export}")
            return
        if verify:
            from ..recording.verify import verify as verdict_on

            verdict = verdict_on(recording, load_tree(tree))
            print(verdict.reason)
            raise Exit(ExitStatus.DONE if verdict else ExitStatus.NOT_ACHIEVED)
        recording.setup  # noqa: B018 - A damaged one is refused here, rather than on the page.
    with Viewer(port) as viewer:
        viewer.show(file, Source.RECORDING)
        viewer.linger()
