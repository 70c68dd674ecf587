"""Generated data and plain reference computations."""

import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy import special

from scripts.release.astronaut import astronaut

PROJECT = Path(__file__).resolve().parents[1]
RELEASED = PROJECT / "tests" / "released"
ASTRONAUT = astronaut()
HOPPER = PROJECT / "sample_images" / "grace_hopper.jpg"
SKINSEG = [sys.executable, "-m", "skinseg"]
# From Label Studio's encoder: 255 at [10:13, 20:50] of 48×64, with 60 and 200 to its left.
BRUSH_RUNS = list(bytes.fromhex("00003000391bff0a4b008cf33bffe83008f233bffe8700cefffc8cdc00"))
_TERMINATING = """
import os, pkgutil, signal, sys, time
from skinseg.cli import main

place, name = sys.argv.pop(1).rsplit(".", 1)
real = getattr(owner := pkgutil.resolve_name(place), name)

def terminating(*arguments, **keywords):
    setattr(owner, name, real)
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(0.3)
    return real(*arguments, **keywords)

setattr(owner, name, terminating)
main()
"""


def default_signals():
    """A `preexec_fn`. A shell starts `pytest &` with SIGINT ignored, and children inherit that."""
    for sign in (signal.SIGINT, signal.SIGTERM):
        signal.signal(sign, signal.SIG_DFL)


def terminate_at(function, *arguments):
    """Run a command that gets SIGTERM as it first calls `function`, and must end by it."""
    command = [sys.executable, "-c", _TERMINATING, function, *arguments]
    result = subprocess.run(
        command, capture_output=True, text=True, timeout=120, preexec_fn=default_signals
    )
    assert result.returncode == -signal.SIGTERM, result.stderr
    assert "Interrupted" in result.stderr
    assert "Traceback" not in result.stderr


def pixels(path):
    with Image.open(path) as image:
        return np.array(image)


def portrait(width=96, height=112):
    with Image.open(HOPPER) as image:
        return np.array(image.resize((width, height)))


def save(path, array, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    (array if isinstance(array, Image.Image) else Image.fromarray(array)).save(path, **options)
    return path


def write_clip(path):
    av = pytest.importorskip("av", reason="needs the video extra")
    with av.open(path, "w") as container:
        stream = container.add_stream("mpeg4", 25, width=96, height=112)
        for _ in range(4):
            container.mux(stream.encode(av.VideoFrame.from_ndarray(portrait(), "rgb24")))
        container.mux(stream.encode(None))


def scene(seed, skin_colour=(200, 140, 110)):
    """A noisy oval of skin on a bluish ground, and its mask."""
    random = np.random.default_rng(seed)
    y, x = np.indices((48, 64))
    skin = np.hypot((x - random.uniform(20, 44)) / 15, (y - random.uniform(18, 30)) / 12) < 1
    rgb = np.where(skin[..., None], skin_colour, (110, 120, 135)) + random.normal(
        0, 14, (48, 64, 3)
    )
    return rgb.clip(0, 255).astype(np.uint8), skin


def make_dataset(root, count=4, **look):
    for index in range(count):
        rgb, skin = scene(index, **look)
        save(root / "images" / f"p{index}.png", rgb)
        save(root / "masks" / f"p{index}.png", skin.astype(np.uint8) * 255)
    return root


def log_kernels(rows, alphas):
    """rows × components of Dirichlet log densities, by SciPy's special functions."""
    logs = special.gammaln(alphas.sum(axis=1)) - special.gammaln(alphas).sum(axis=1)
    if rows.all():
        return logs + np.log(rows) @ (alphas - 1).T
    return logs + special.xlogy(alphas - 1, rows[:, None]).sum(axis=2)


def log_mixture(rows, weights, alphas):
    return special.logsumexp(log_kernels(rows, alphas) + np.log(weights), axis=1)


def largest_gradient(fit, rows, modes=None):
    """max d(θ; G) over kernels at `modes`; by default at every observation."""
    rows, counts = np.unique(rows / rows.sum(axis=1, keepdims=True), axis=0, return_counts=True)
    modes = rows if modes is None else modes
    mixture = log_mixture(rows, fit.weights_, fit.alphas_)[:, None]
    return -counts.sum() + max(
        (counts @ np.exp((log_kernels(rows, part / fit.bandwidth_ + 1) - mixture).clip(-60))).max()
        for part in np.array_split(modes, len(modes) // 100 + 1)
    )


def paper_rule(model, colours):
    rows = np.maximum(colours, 1) / np.maximum(colours, 1).sum(axis=1, keepdims=True)
    skin, other = (log_mixture(rows, m.weights, m.alphas) for m in (model.skin, model.non_skin))
    return (np.exp(skin) > model.density_threshold) & (np.log(model.gamma) + skin > other)


def two_clusters(count, seed=0):
    random = np.random.default_rng(seed)
    return np.vstack([random.dirichlet(a, count // 2) for a in ([21, 7, 5], [5, 7, 21])])


def tree(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}
