import json
import subprocess
import sys
from pathlib import Path

import numpy as np


def sweep(*arguments):
    command = [sys.executable, Path(__file__).with_name("sweep.py"), *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=300)


def test_a_sweep_goes_on_from_its_last_whole_result(tiny_task_file, tmp_path):
    file = tmp_path / "results.jsonl"
    earlier = {"task": str(tiny_task_file), "seed": 0, "noisy": False, "success": True}
    earlier |= {"faults": ["final error"], "plans": 2, "stretch": 1.1, "duration": 1.0}
    file.write_text(json.dumps(earlier) + '\n{"task": "cut sh')

    done = sweep(file, tiny_task_file, "--seeds", "0:2")

    assert done.returncode == 1, done.stderr
    assert "| 1 of 2 | 1 | 1 | 1.10 |" in done.stdout
    first, second = map(json.loads, file.read_text().splitlines())
    assert first == earlier
    assert (second["seed"], second["success"], second["faults"]) == (1, True, [])


def test_a_sweep_in_mujoco_reports_the_peak_pull_of_its_traces(tiny_task_file, tmp_path):
    file = tmp_path / "results.jsonl"
    in_bullet = {"task": str(tiny_task_file), "seed": 0, "noisy": False, "success": False}
    in_bullet |= {"faults": ["stuck"], "plans": 0, "stretch": None, "duration": 1.0}
    file.write_text(json.dumps(in_bullet) + "\n")

    done = sweep(file, tiny_task_file, "--seeds", "0:1", "--engine", "mujoco", "--traces", tmp_path)

    assert done.returncode == 0, done.stderr
    pull = np.load(tmp_path / f"{tiny_task_file.stem}-mujoco-0.npz")["pull"]
    assert done.stdout.endswith(f"| {pull.max():.1f} N |\n")


def test_another_file_is_left_alone(tiny_task_file, tmp_path):
    file = tmp_path / "notes.txt"
    file.write_text("no line end")
    done = sweep(file, tiny_task_file, "--seeds", "0:1")
    assert done.returncode == 2
    assert "notes.txt" in done.stderr
    assert file.read_text() == "no line end"
