import csv
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tautband.model import BadInput
from tautband.model.io.csv_points import read_points
from tautband.model.io.task_file import read_task
from tautband.model.task.goals import Grid, Polyline

POINTS = [(0.25, -0.5, 1.0), (1.5, 0.0, 0.002)]


def test_a_grid_turns_about_its_centre():
    grid = Grid(center=(1, 2, 3), size=(0.2, 0.4), nodes=(2, 2), rpy=(np.pi / 2, 0, np.pi / 2))
    expected = [(1, 1.9, 2.8), (1, 2.1, 2.8), (1, 1.9, 3.2), (1, 2.1, 3.2)]
    np.testing.assert_allclose(grid.targets(), expected)


def test_a_polyline_is_sampled_evenly_round_its_corners():
    line = Polyline(points=[(0, 0, 0), (3, 0, 0), (3, 0, 0), (3, 0, 1), (3, 2, 1)], nodes=4)
    np.testing.assert_allclose(line.targets(), [(0, 0, 0), (2, 0, 0), (3, 0, 1), (3, 2, 1)])


@pytest.mark.parametrize(
    "text",
    [
        "0.25,-0.5,1\n1.5,0,2e-3",
        "\ufeffx,y,z\r\n0.25, -0.5, 1\r\n\r\n1.5, 0, 0.002\r\n,,\r\n",
        "Targets, table 2\n\nX;Y;Z\n0,25;\u22120,5;1\n;;\n1,5;0;2,0E-3;",
        "sep=;\nMy targets\n0,25;-0,5;1\n1,5;0;0,002",
        "0,25\t-0,5\t1\r1,5\t0\t0,002",
        '"0,25","-0,5","1"\n"1,5","0","0,002"',
        "# x y z\n 0.25  -.5 1.\n 1.5   0.0 +0.002",
        "0,25 -0,5 1\n1,5 0 0,002",
        "name,z (mm),y [cm],x_m,note\na,1000,-50,0.25,near\nb,2,0,1.5",
        "pos_y,pos_x,pos_z\n-0.5,0.25,1\n0,1.5,0.002",
        "nx,ny,nz,posZ,posY,posX\n0,0,1,1,-0.5,0.25\n0,0,1,0.002,0,1.5",
        "Point,Northing,Easting,Elevation\n7,-0.5,0.25,1\n9,0,1.5,0.002",
        '"Points:2","Points:1","Points:0"\n1,-0.5,0.25\n0.002,0,1.5',
        "depth_y,width_x,height_z\n-0.5,0.25,1\n0,1.5,0.002",
        "//Y X Z Intensity\n2\n-0.5 0.25 1 77\n0 1.5 0.002 78",
        "y (mm) x (mm) z (mm)\n-500 250 1000\n0 1500 2",
        "Scan 3\nUnits: millimeters\n250;-500;1000\n1500;0;2",
        "x,y,z,unit\n250,-500,1000,mm\n150,0,0.2,cm",
        'name,x,y,z\n"on two\nlines",0.25,-0.5,1\nb,1.5,0,0.002',
        "2\n0.25 -0.5 1\n1.5 0 0.002",
        "1,0.25,-0.5,1\n2,1.5,0,0.002",
        "P1;0,25;-0,5;1;near\nP2;1,5;0;0,002;far",
        ",0.25,-0.5,1\n# a remark, 1, 2, 3\n,1.5,0,0.002",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_the_way_a_csv_was_saved_does_not_change_its_points(tmp_path, text, encoding):
    (tmp_path / "t.csv").write_bytes(text.encode(encoding))
    assert read_points(tmp_path / "t.csv") == POINTS


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("x,y,z\n", "holds no points"),
        ("0,25,-0,5,1,0", ":1: the row has 6 cells where 3 are expected. With decimal commas"),
        ("x,y,z\n0,25,1,2", ":2: the row has 4 cells"),
        ("1,2,3\n1,2", ":2: the row lacks x, y or z"),
        ("1,2,3\n#DIV/0!,2,3\n1,2,3", ":2: '#DIV/0!' is no number"),
        ("1,2,3\n1,,3", ":2: '' is no number"),
        ("1,2,3\n1,nan,3\n1,2,3", ":2: 'nan' is no number"),
        ("x,y,z\nmm,mm,mm\n1,2,3", ":2: 'mm' is no number"),
        ("0,5;0;0\n1.250;0;0", ":2: '1.250' has another decimal mark"),
        ("x,y,height\n1,2,3", ":1: the header must name x, y and z"),
        ("x_ft,y_ft,z_ft\n1,2,3", ":1: the unit 'ft' is not m, cm or mm"),
        ("x,y,z (mm)\n1,2,3", ":1: only some of x, y and z have a unit"),
        ("Targets in mm\n1,2,3", ":1: this line speaks of 'mm'"),
        ("x_mm;y_mm;z_mm\n1,250;300;40", ":2: '1,250' may have a decimal mark or"),
        ("y1,x1,z1,y2,x2,z2\n1,2,3,4,5,6", ":1: 'x1' and 'x2' could each be x"),
        ("nx,ny,nz\n0,0,1", ":1: the header must name x, y and z"),
        ("Point ID x y z i\n1 2 3 4 5", ":2: the row lacks"),
        ("3\n1 2 3\n4 5 6", ":1: this line counts 3 points, but 2 rows follow"),
        ("0,1,2\n0.1,0.2,0.3", ":1: 0, 1, 2 may be a point or"),
        ("nan,nan,nan\n1,2,3", ":1: 'nan' is no number"),
        ("1,2,3\nx,y,z\n1,2,3", ":1: a point stands above the header"),
        ("# x y z\n1 2 3\n# y x z\n1 2 3", ":3: a second header"),
        ('x,y,z,note\n1,2,3,"a\n4,5,6,b\n7,8,9,c', ":2: a quote is open"),
        ("7,0.1,0.2,0.3\n9,0.1,0.2,0.3", ":1: the row has 4 cells"),
        ("name,x,y,z\na,1,2,3\nb,1,2,3\nTotal,2,4,6", ":4: 'Total' marks no point"),
        ("7,0.1,,0.3\n9,0.1,,0.3", ":1: the row has 4 cells"),
        ("x (in),y (in),z (in)\n1,2,3", ":1: the unit 'in' is not m, cm or mm"),
    ],
)
def test_an_ambiguous_csv_is_refused_with_its_line(tmp_path, text, complaint):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(BadInput, match=re.escape(complaint)):
        read_points(tmp_path / "t.csv")


@pytest.mark.parametrize(
    "written",
    ['"data/targets.csv"', r'"data\targets.csv"', r'"data\\targets.csv"', r"'data\targets.csv'"],
)
def test_targets_from_a_file_give_the_same_task(tiny_task_file, tmp_path, written):
    clean = read_task(tiny_task_file)
    (tmp_path / "data").mkdir()
    np.savetxt(tmp_path / "data" / "targets.csv", clean.goal.targets(), header="x y z")
    text = tiny_task_file.read_text(encoding="utf-8")
    text = re.sub(r"points = \[.*?\n]", lambda _: f"points = {written}", text, flags=re.DOTALL)
    (tmp_path / "task.toml").write_text(text, encoding="utf-8")
    assert read_task(tmp_path / "task.toml") == clean

    (tmp_path / "data" / "targets.csv").unlink()
    with pytest.raises(BadInput, match=r"toml:32: goal.points: cannot read .*targets.csv"):
        read_task(tmp_path / "task.toml")


def test_a_header_may_swap_the_axes():
    task = read_task(Path(__file__).parents[1] / "data/cases/csv-axes-swapped/task.toml")
    assert task.goal.points[0] == (-0.08, 0.1, 0.1)


def test_a_scan_starts_each_row_with_its_point(tmp_path):
    (tmp_path / "t.pts").write_text("2\n0.25 -0.5 1 -1200 9 9 9\n1.5 0 0.002 -900 8 8 8")
    assert read_points(tmp_path / "t.pts") == POINTS


def test_headings_that_name_no_axis_get_a_warning(tmp_path, caplog):
    (tmp_path / "t.csv").write_text("a,b,c\n0.25,-0.5,1\n1.5,0,0.002")
    assert read_points(tmp_path / "t.csv") == POINTS
    assert "t.csv:1: warning: these headings name no axes" in caplog.text


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(
    order=st.permutations(["x", "y", "z", "index", "Intensity", "nx", "ny", "nz"]),
    name=st.sampled_from(["{}", "pos_{}", "{} coord", "pose.position.{}", "p{}", "Target {}"]),
    unit=st.sampled_from([("", 1), (" (mm)", 1000), ("_cm", 100), (" [m]", 1), ("/mm", 1000)]),
    case=st.sampled_from([str.lower, str.upper, str.title]),
    delimiter=st.sampled_from(",;\t|"),
    mark=st.sampled_from(".,"),
    seed=st.integers(0, 2**32 - 1),
)
def test_a_table_is_read_as_numpy_reads_its_columns(
    tmp_path_factory, order, name, unit, case, delimiter, mark, seed
):
    random, file = np.random.default_rng(seed), tmp_path_factory.getbasetemp() / "table.csv"
    table = random.normal(size=(random.integers(1, 6), len(order))) * unit[1]
    with file.open("w", newline="") as stream:
        writer = csv.writer(stream, delimiter=delimiter)
        writer.writerow(case(name.format(n) + unit[0]) if len(n) == 1 else n for n in order)
        writer.writerows([f"{value:.9g}".replace(".", mark) for value in row] for row in table)
    expected = np.loadtxt(
        file,
        delimiter=delimiter,
        quotechar='"',
        skiprows=1,
        usecols=[order.index(axis) for axis in "xyz"],
        converters=lambda cell: float(cell.replace(",", ".")),
        encoding="utf-8",
        ndmin=2,
    )
    np.testing.assert_allclose(read_points(file), expected / unit[1])


def test_any_text_gives_points_or_bad_input(tmp_path):
    random, read = np.random.default_rng(0), 0
    pieces = [*',;\t |"#xyz\n\n.-(é²٣', "1", "0.5", "1e999", "mm", "unit", "nan", "//"]
    pieces += ["\n1,2,3\n", "\n1 2 3\n", "x,y,z"] * 3
    for _ in range(1500):
        text = "".join(random.choice(pieces, random.integers(9)))
        (tmp_path / "t.xyz").write_text(text, encoding="utf-8")
        try:
            points = np.array(read_points(tmp_path / "t.xyz"))
        except BadInput:
            continue
        assert points.shape[1:] == (3,) and np.isfinite(points).all()
        read += 1
    assert read > 50
