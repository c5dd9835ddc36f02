"""The tracker on others' photographs and point clouds."""

import json

import cv2
import igl
import numpy as np
import pytest
import trimesh
from PIL import Image, ImageOps
from scipy.spatial import KDTree

from tautband.model.camera import Intrinsics
from tautband.model.task.objects import Cloth
from tautband.perception.markerless import Tracker
from tautband.perception.markerless.segmentation import colour_mask
from tautband.perception.markerless.skeleton import strands_of


def depth_of(points, lens, shape, spread=0):
    """Draw a cloud as a depth picture, each point `spread` pixels to every side."""
    depth = np.full(shape, np.inf, np.float32)
    u, v = lens.project(points).round().astype(int).T
    np.minimum.at(depth.ravel(), v * shape[1] + u, points[:, 2].astype(np.float32))
    depth = cv2.erode(depth, np.ones((2 * spread + 1,) * 2, np.uint8))
    return np.where(depth < 100, depth, 0)


def picture(path):
    with Image.open(path) as opened:
        return np.asarray(ImageOps.exif_transpose(opened))


def quarter(part, u, v):
    if part == "middle":
        return (u > np.quantile(u, 0.375)) & (u < np.quantile(u, 0.625))
    if part == "corner":
        return (right := u > np.median(u)) & (v > np.median(v[right]))
    return v > np.quantile(v, 0.75)


@pytest.mark.parametrize("part", ["middle", "corner", "hem"])
def test_the_hidden_quarter_of_a_real_cloth_is_near_the_tracked_surface(outside_data, part):
    folder = outside_data / "cloth_sequence"
    camera = json.loads((folder / "camera.json").read_text())
    lens = Intrinsics(*(camera[key] / 2 for key in ("fx", "fy", "cx", "cy")))
    cloth = Cloth(
        type="cloth", center=(0, 0, 0), size=(0.55, 0.55), nodes=(20, 20), max_stretch=2.0
    )
    tracker, triangles, distances = (
        Tracker(cloth.size, cloth.nodes, lens),
        cloth.mesh().triangles,
        [],
    )
    with np.load(folder / "clouds_mm.npz") as clouds:
        for index in range(30):
            points = clouds[f"{index:03}"] / 1000
            hidden = quarter(part, *lens.project(points).T)
            depth = depth_of(points[~hidden], lens, (540, 960))
            depth[depth_of(points[hidden], lens, depth.shape) > 0] = 0.6  # What hides it.
            state = tracker.track(index / 30, depth, mask=depth > 0.6001)
            assert state.trouble is None
            squared = igl.point_mesh_squared_distance(points[hidden][::8], state.points, triangles)[
                0
            ]
            distances.append(np.sqrt(squared).mean())
    print(f"{1000 * np.mean(distances):.1f} mm, at worst {1000 * max(distances):.1f}")
    assert np.mean(distances) < 0.01


@pytest.mark.parametrize("view", range(4))
def test_the_real_rope_is_found_in_each_view(outside_data, view):
    folder = outside_data / "rope_four_views"
    cloud = np.array(trimesh.load(folder / "pcd.ply").vertices)
    K, R, t = (np.load(folder / f"{name}_list.npy")[view] for name in ("intr", "R", "t"))
    lens, cloud = Intrinsics(K[0, 0], K[1, 1], K[0, 2], K[1, 2]), (cloud - t) @ R
    mask = picture(folder / f"mask_{view}.png") > 0
    mask = mask.any(axis=2) if mask.ndim == 3 else mask
    state = Tracker((0.64,), (60,), lens).track(0, depth_of(cloud, lens, mask.shape, 2), mask=mask)
    assert state.trouble is None
    off = KDTree(state.points).query(cloud)[0]
    print(f"median {1000 * np.median(off):.1f} mm, 95% within {1000 * np.quantile(off, 0.95):.1f}")
    assert np.quantile(off, 0.95) < 0.026  # Twice the rope's radius. Its frayed ends are wider.
    assert KDTree(cloud).query(state.points)[0].max() < 0.02


@pytest.mark.parametrize("spread", [0, 1, 3])
def test_the_harness_is_refused_whatever_its_length(outside_data, spread):
    cloud = np.loadtxt(outside_data / "harness_cloud" / "wireHarness.txt")
    lens = Intrinsics(610, 610, 424, 240)
    depth = depth_of(
        (cloud - cloud.mean(axis=0))[:, [1, 0, 2]] + (0, 0, 1), lens, (480, 848), spread
    )
    for length in (0.6, 0.8, 1.0, 1.3, 1.8):
        trouble = Tracker((length,), (30,), lens).track(0, depth, mask=depth > 0).trouble
        assert trouble
        assert not spread or "has branches" in trouble or "more than one" in trouble


@pytest.mark.parametrize("rods", [1, 2, 3])
def test_rods_are_segmented_and_followed_through_their_crossings(outside_data, rods):
    overlaps = []
    for index in range(10):
        photo = picture(outside_data / "cable_photos" / f"S{rods}_img{index}.jpg")
        labels = picture(outside_data / "cable_photos" / f"S{rods}_img{index}_labels.png")
        everything = np.zeros(labels.shape, np.uint8)
        for rod in (labels == label for label in range(1, rods + 1)):
            mask = colour_mask(photo, tuple(np.median(photo[rod], axis=0).astype(int)))
            overlaps.append((rod & (mask > 0)).sum() / (rod | (mask > 0)).sum())
            everything |= mask
        # With the colours thrown away, only the shape can tell the rods apart.
        strands = [strand.pixels.astype(int) for strand in strands_of(everything)]
        counts = [np.bincount(labels[s[:, 1], s[:, 0]]) for s in strands if len(s) > 30]
        assert sorted(count.argmax() for count in counts) == list(range(1, rods + 1))
        assert min(count.max() / count.sum() for count in counts) > 0.9
    print(f"overlap {np.mean(overlaps):.3f}, at worst {min(overlaps):.3f}")
    assert min(overlaps) > 0.85
