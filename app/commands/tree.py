"""`tautband tree`."""

import shutil
from pathlib import Path
from typing import Annotated, Any, cast

from typer import Argument, Option

from ...model import BadInput
from ...model.io.files import atomic_path
from ..runtime.options import Strategy
from ..task_source import load_task
from .options import StrategyOption, TreeOption, load_tree


def tree(
    task: Annotated[
        str,
        Argument(help="A task file or an example. One that works the fingers has more branches."),
    ] = "single_pillar",
    strategy: StrategyOption = Strategy.INTERLEAVED,
    dot: Annotated[Path | None, Option(help="Also write it in Graphviz's language.")] = None,
    svg: Annotated[Path | None, Option(help="Also write it as a picture; needs Graphviz.")] = None,
    tree: TreeOption = None,
) -> None:
    """Print the behaviour tree."""
    if svg and not shutil.which("dot"):
        raise BadInput("--svg needs Graphviz (Debian: apt install graphviz). --dot does not.")
    from py_trees import display

    from ...behaviours import Team
    from ..runtime.factory import model_for, tree_for

    # Leaves touch their drivers only when ticked.
    no_driver = cast(Any, None)
    model = model_for(load_task(task), strategy)
    with Team(model, no_driver, no_driver) as team:
        root = tree_for(team, strategy, load_tree(tree))
    print(display.unicode_tree(root), end="")
    for path, kind in ((dot, "raw"), (svg, "svg")):
        if path:
            with atomic_path(path) as draft:
                display.dot_tree(root).write(str(draft), format=kind)
