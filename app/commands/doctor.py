"""`tautband doctor`."""

import json as json_format
import sys
from collections.abc import Iterator
from typing import Annotated

from typer import Argument, Exit

from ...model import Task
from ...model.errors import ExitStatus
from ..bringup.findings import Finding, calibration, installation
from ..task_source import load_task
from .options import JsonOption, XacroOption, xacro_args


def doctor(
    task: Annotated[str | None, Argument(help="Check this task's robot and sensors too.")] = None,
    json: JsonOption = False,
    xacro_arg: XacroOption = None,
) -> None:
    """Check the installation and the robot, and say how to mend each fault. Moves nothing."""
    findings, out = [], sys.stderr if json else sys.stdout
    for finding in _findings(None if task is None else load_task(task, xacro_args(xacro_arg))):
        findings.append(finding)
        print(f"{finding.verdict:8}{finding.check:16}{finding.detail}", file=out, flush=True)
        if finding.remedy:
            print(f"{'':24}{finding.remedy}", file=out, flush=True)
    failed = [finding.check for finding in findings if finding.verdict == "failed"]
    if json:
        checks = [finding._asdict() for finding in findings]
        print(json_format.dumps({"success": not failed, "checks": checks}))
    if failed:
        raise Exit(ExitStatus.BAD_INPUT if "ros2" in failed else ExitStatus.NOT_ACHIEVED)


def _findings(task: Task | None) -> Iterator[Finding]:
    yield from (installed := list(installation(task)))
    if task is not None and installed[-1].verdict == "ok":
        from ..bringup.doctor import examine

        yield from (calibrated := list(calibration(task)))
        yield from examine(task, all(finding.verdict != "failed" for finding in calibrated))
