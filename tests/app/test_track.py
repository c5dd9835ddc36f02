"""`tautband track`, on folders of synthetic frames."""

import json
import shutil

import numpy as np
import pytest
from PIL import Image
from typer.testing import CliRunner

from tautband.app.cli import app
from tautband.app.evaluation.bench import synthetic_frames as synthetic
from tautband.drivers.cameras.rgbd_folder import read_rgbd_frames
from tautband.model import BadInput

ROPE = ["--rope", "1", "--nodes", "35", "--colour", "200,40,40"]
TRUTH = synthetic.swung_rope(8, 3)
GRIPPERS = TRUTH[:, [0, -1]].reshape(-1, 6)


def write(folder, surfaces):
    expose, lens = synthetic.camera(0), synthetic.LENS
    camera = {"intrinsics": [lens.fx, lens.fy, lens.cx, lens.cy], "rate": 30}
    (folder / "camera.json").write_text(json.dumps(camera))
    for index, surface in enumerate(surfaces):
        depth, colour = expose(surface)
        depth = Image.fromarray((1000 * depth).round().astype(np.uint16))
        depth.save(folder / f"{index:04}_depth.png", compress_level=0)
        Image.fromarray(colour).save(folder / f"{index:04}_colour.png", compress_level=0)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("frames")
    write(folder, map(synthetic.rope_depth, TRUTH))
    np.savetxt(folder / "grippers.csv", GRIPPERS, delimiter=",")
    return folder


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "frames")


def track(folder, *options):
    arguments = ["track", str(folder), "--out", str(folder / "out.npz"), "--json", *options]
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def test_the_folder_can_be_a_runs_camera(original):
    first, second, *_ = read_rgbd_frames(original)
    assert second.time > first.time and first.colour.shape == (*first.depth.image.shape, 3)
    assert np.array_equal(first.colour, Image.open(original / "0000_colour.png"))


def edit(path, change):
    with Image.open(path) as picture:
        pixels = np.asarray(picture)
    Image.fromarray(change(pixels)).save(path, compress_level=0)


def error(folder, truth=TRUTH):
    with np.load(folder / "out.npz") as result:
        return np.linalg.norm(result["points"] - truth, axis=2).mean()


def test_the_command_writes_the_nodes_and_which_were_seen(tautband, folder):
    run = tautband("track", folder, *ROPE, "--radius", 0.005, "--out", folder / "out.npz", "--json")
    assert (run.returncode, run.stderr) == (0, "")
    assert json.loads(run.stdout) == {
        "success": True, "reason": "tracked", "frames": 3, "nodes": 35, "seen": 1, "lost": [],
    }  # fmt: skip
    assert error(folder) < 0.003
    with np.load(folder / "out.npz") as result:
        assert result["seen"].dtype == bool
        assert result["seen"].shape == result["uncertainty"].shape == (3, 35)


def test_a_cloth_needs_only_its_size(tmp_path):
    surface = synthetic.waving_cloth(0, (0.5, 0.4), (400, 330)).reshape(-1, 3)
    write(tmp_path, [synthetic.points_depth(surface)])
    assert track(tmp_path, "--cloth", "0.5,0.4", "--nodes", "6,4").exit_code == 0
    assert error(tmp_path, synthetic.waving_cloth(0, (0.5, 0.4), (6, 4)).reshape(-1, 3)) < 0.008


@pytest.mark.parametrize("mode", ["1", "L", "RGB"])
def test_masks_stand_in_for_the_colour(folder, mode):
    for index, nodes in enumerate(TRUTH):
        (folder / f"{index:04}_colour.png").unlink()
        mask = Image.fromarray(np.isfinite(synthetic.rope_depth(nodes)))
        mask.convert(mode).save(folder / f"{index:04}_mask.png")
    assert track(folder, "--rope", "1", "--nodes", "35").exit_code == 0
    assert error(folder) < 0.003


@pytest.mark.parametrize(("blind", "status"), [(0, 0), (1, 0), (2, 1)])
def test_a_frame_without_depth_is_reported_as_lost(folder, blind, status):
    edit(folder / f"{blind:04}_depth.png", np.zeros_like)
    run = track(folder, *ROPE)
    assert run.exit_code == status
    assert [(s["first"], s["last"]) for s in json.loads(run.stdout)["lost"]] == [(blind, blind)]
    with np.load(folder / "out.npz") as result:
        assert result["seen"].any(axis=1).tolist() == [index != blind for index in range(3)]
        assert np.isfinite(result["points"]).all()


def test_a_spreadsheets_grippers_are_read(folder):
    rows = (";".join(f"{x:.4f}".replace(".", ",") for x in row) for row in GRIPPERS)
    (folder / "grippers.csv").write_bytes("\r\n".join(rows).encode("utf-16"))
    assert track(folder, *ROPE).exit_code == 0
    assert error(folder) < 0.003


@pytest.mark.parametrize(
    ("file", "change", "message"),
    [
        ("0001_depth.png", None, r"there is no .*0001_depth.png"),
        ("0001_colour.png", "not a picture", r"cannot read .*0001_colour.png"),
        ("0000_depth.png", lambda d: d * 10, r"0000_depth.png .* unit"),
        ("0000_depth.png", lambda d: d // 1000, r"0000_depth.png .* unit"),
        ("0000_depth.png", lambda d: np.roll(d, 15, axis=1), r"0000: .* 15 pixels right"),
        ("0001_depth.png", lambda d: d[:400], r"0001_depth.png is 848 × 400"),
        ("0000_colour.png", lambda c: c[:400], r"0000: .*Register the depth"),
        ("camera.json", None, r"there is no .*camera.json"),
        ("camera.json", "{", "camera.json is not JSON"),
        ("camera.json", "[]", "needs `intrinsics` and `rate`"),
        ("camera.json", '{"intrinsics": [1, 2, 3, NaN], "rate": 30}', "`intrinsics` must be"),
        ("camera.json", '{"intrinsics": [600, 600, 960, 540], "rate": 30}', "outside"),
        ("camera.json", '{"intrinsics": [600, 600, 424, 240], "rate": 0}', "`rate` must be"),
        ("grippers.csv", "0,0,1,0,0,1\n", "1 rows for 3 frames"),
        ("grippers.csv", "x,y,z,x,y,z\n", "csv:1: .* no header"),
        ("grippers.csv", "0,0,1,0,0,nan\n" * 3, "csv:1: 'nan' is no number"),
        ("grippers.csv", "0,0,1200,0,0,1200\n" * 3, "in metres"),
        ("grippers.csv", "0,0,2,0,0,3\n" * 3, "found no rope .* grippers' positions"),
    ],
)
def test_a_bad_file_is_named(folder, file, change, message):
    if change is None:
        (folder / file).unlink()
    elif callable(change):
        edit(folder / file, change)
    else:
        (folder / file).write_text(change)
    with pytest.raises(BadInput, match=message):
        track(folder, *ROPE)
    assert not (folder / "out.npz").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--nodes 5", "either --rope"),
        ("--rope 1 --cloth 1,1 --nodes 5", "either --rope"),
        ("--rope nan --nodes 5", "--rope must be"),
        ("--rope 1 --nodes 5,5", "--nodes must be one count"),
        ("--cloth 1,1 --nodes 5", "--nodes must be two counts"),
        ("--rope 1 --nodes 5 --radius 5", "--radius must be"),
        ("--rope 1 --nodes 5 --colour 0.8,0.1,0.1", "--colour must be"),
        ("--rope 1 --nodes 5 --colour 0,0,255", "found no rope .* colour"),
    ],
)
def test_a_bad_option_is_named(folder, options, message):
    with pytest.raises(BadInput, match=message):
        track(folder, *options.split())
