import pytest

from tautband.model import BadInput
from tautband.model.io.task_edit import TaskEdit
from tautband.model.io.task_file import read_task
from tautband.model.task.obstacles import Mesh

POST = '{ name = "é ] # [", type = "sphere", center = [0, 0, 9], radius = 0.1 }'
TABLE = '[[obstacles]]\ntype = "sphere"\ncenter = [0, 0, 9]\nradius = 0.1\n'
# What stands before the task's tables, and after them.
LAYOUTS = {
    "none": ("", ""),
    "none, and no last newline": ("", "# The end"),
    "empty": ("obstacles = []\n", ""),
    "one line": (f"obstacles = [{POST}]  # Mine ]\n", ""),
    "lines": (f"Obstacles = [\n  {POST},  # Mine\n  # {POST}\n]\n", ""),
    "no last comma": (f'"obstacles" = [\n  {POST}  # Mine\n]\n', ""),
    "a decoy": (f'description = """\nobstacles = [\n]"""\nobstacles = [{POST},]\n', ""),
    "tables": (TABLE, TABLE),
}


def scanned(x):
    piece = ((x, 0, 1), (1, 0, 1), (0, 1, 1), (0, -1e-05, 2))
    return [Mesh(type="mesh", name=f"scan {name}", pieces=(piece,)) for name in ("support", 1)]


@pytest.fixture
def stored(tiny_task_file, tmp_path):
    def store(layout, encoding="utf-8", newline="\n"):
        tables = "[workspace]" + tiny_task_file.read_text().partition("[workspace]")[2]
        before, after = LAYOUTS[layout]
        path = tmp_path / "task.toml"
        path.write_text(f"format = 1\n{before}{tables}{after}", encoding, newline=newline)
        return path

    return store


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    "saved", [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r")]
)
def test_a_scan_only_adds_to_a_file_and_the_next_replaces_it(stored, layout, saved):
    path = stored(layout, *saved)
    path.chmod(0o640)
    original, typed = path.read_bytes(), read_task(path).obstacles
    TaskEdit(path, {}).write(scanned(0.1))
    first = path.read_bytes()
    remaining = iter(first)
    assert all(byte in remaining for byte in original)

    TaskEdit(path, {}).write(scanned(0.2))
    assert read_task(path).obstacles == (*typed, *scanned(0.2))
    TaskEdit(path, {}).write(scanned(0.1))
    assert path.read_bytes() == first and path.stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize(("layout", "added"), [("tables", TABLE), ("lines", f"{POST},\n")])
def test_what_is_typed_after_the_scanned_obstacles_is_kept(stored, layout, added):
    path = stored(layout)
    count = len(read_task(path).obstacles)
    TaskEdit(path, {}).write(scanned(0.1))
    path.write_text(path.read_text().replace("to here.\n", f"to here.\n{added}"))
    TaskEdit(path, {}).write(scanned(0.2))
    assert read_task(path).obstacles[count + 1 :] == (*scanned(0.2),)


@pytest.mark.parametrize("added", [TABLE, "# Mind the lamp\n"])
def test_what_is_typed_among_them_is_not_overwritten(stored, added):
    path = stored("none")
    TaskEdit(path, {}).write(scanned(0.1))
    path.write_text(path.read_text().replace("# ...to here.", f"{added}# ...to here."))
    with pytest.raises(BadInput, match=r"task.toml:\d+: this line is among the scanned"):
        TaskEdit(path, {})


def test_a_change_made_meanwhile_is_not_overwritten(stored):
    path = stored("none")
    edit, changed = TaskEdit(path, {}), path.read_text() + "# New\n"
    path.write_text(changed)
    with pytest.raises(BadInput, match="changed during the scan"):
        edit.write(scanned(0.1))
    assert path.read_text() == changed and [*path.parent.iterdir()] == [path]
