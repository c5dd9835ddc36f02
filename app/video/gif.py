"""Choosing, captioning and encoding the frames."""

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from ...model import Task
from ...model.io.files import atomic_path
from ..trace import Trace
from .renderer import Renderer

WIDTH, HEIGHT = 640, 440
OVERSAMPLING = 2
FRAME_MS, LAST_FRAME_MS = 80, 1600
MAX_FRAMES = 130  # A longer run plays faster than it ran.
COLOURS = 96
INK = (50, 58, 72)
CAPTIONS = {
    "control": ("local controller", (24, 150, 104)),
    "path": ("following a plan", (60, 100, 190)),
    "hold": ("holding still", (130, 138, 150)),
}


def render_gif(task: Task, trace: Trace, path: Path) -> None:
    """Write the run as a looping GIF, captioned with the mode and the simulated time."""
    renderer = Renderer(task, trace, (OVERSAMPLING * WIDTH, OVERSAMPLING * HEIGHT))
    in_real_time = int(1000 * np.ptp(trace.time) / FRAME_MS) + 2
    chosen = np.linspace(0, len(trace.time) - 1, min(in_real_time, MAX_FRAMES)).round().astype(int)
    pictures = [
        _captioned(renderer.draw(frame).reduce(OVERSAMPLING), trace.mode[frame], trace.time[frame])
        for frame in map(int, chosen)
    ]
    # With one palette and no dithering the backdrop never changes, so it is stored once.
    palette = _shared_palette(pictures)
    first, *others = (p.quantize(palette=palette, dither=Image.Dither.NONE) for p in pictures)
    durations = [FRAME_MS] * len(others) + [LAST_FRAME_MS]
    with atomic_path(Path(path)) as draft:
        first.save(draft, "GIF", save_all=True, append_images=others, duration=durations, loop=0)


def _captioned(picture: Image.Image, mode: str, time: float) -> Image.Image:
    words, colour = CAPTIONS[mode]
    pen, font = ImageDraw.Draw(picture), ImageFont.load_default(15)
    pen.rounded_rectangle((12, 12, 148, 38), radius=6, fill=colour)
    pen.text((80, 25), words, fill="white", font=font, anchor="mm")
    pen.text((WIDTH - 14, 25), f"{time:.1f} s", fill=INK, font=font, anchor="rm")
    return picture


def _shared_palette(pictures: list[Image.Image]) -> Image.Image:
    samples = pictures[:: len(pictures) // 8 + 1]
    swatches = [Image.new("RGB", (WIDTH, 8), colour) for _, colour in CAPTIONS.values()]
    sheet = Image.fromarray(np.vstack([np.asarray(image) for image in samples + swatches]))
    return sheet.quantize(COLOURS, Image.Quantize.FASTOCTREE)
