"""Outputs that an editor or FFmpeg can lay over their clip."""

import re
import shlex
import shutil
import subprocess
from fractions import Fraction

import numpy as np
import pytest
from helpers import PROJECT

PLAIN = "--no-refine", "--no-steady"
H264 = {"codec": "libx264", "pixels": "yuv420p"}


@pytest.fixture
def specks():
    """Frames whose masks are noise, the hardest kind to encode."""
    skin = np.random.default_rng(0).random((12, 48, 64, 1)) < 0.5
    return np.where(skin, (200, 140, 110), (40, 90, 200)).astype(np.uint8), skin[..., 0]


@pytest.mark.parametrize(("container", "codec"), [("mov", "prores"), ("mp4", "h264")])
@pytest.mark.parametrize("size", [(48, 64), (47, 63), (47, 64)])
def test_thresholded_it_is_the_mask(run, make_clip, read_clip, specks, container, codec, size):
    frames, masks = (stack[:2, : size[0], : size[1]].copy() for stack in specks)
    run("video", make_clip("a.mkv", frames), "--container", container, *PLAIN)
    result = read_clip(f"a.mask.{container}", "rgb24")
    assert result.form[0] == codec
    assert result.pictures.shape[1:3] == (size if container == "mov" else (48, 64))
    assert np.abs(result.pictures[:, : size[0], : size[1], 1] - 255.0 * masks).max() < 24


@pytest.mark.parametrize("output", ["m.mov", "m.mp4"])
@pytest.mark.parametrize("rate", [Fraction(30), Fraction(30_000, 1001)])
def test_times_are_exact(av, run, make_clip, output, rate):
    make_clip("a.mkv")
    make_clip("a.ts", times=[7, 8, 9, 11, 12, 13], unit=1 / rate, rate=rate, **H264)
    run("video", "a.ts", "-o", output, *PLAIN)
    times = []
    for name in ("a.ts", output):
        with av.open(name) as container:
            times.append([frame.pts * frame.time_base for frame in container.decode(video=0)])
    assert times[0] == times[1]


def test_plain_alphamerge_pairs_each_frame_with_its_mask(av, run, make_clip, specks):
    frames, masks = specks
    timing = {"times": range(12), "unit": Fraction(1, 30), "rate": 30}
    run(
        "video",
        make_clip("a.mov", frames, codec="png", pixels="rgb24", **timing),
        "-o",
        "m.mov",
        *PLAIN,
    )
    graph = av.filter.Graph()
    merge, sink = graph.add("alphamerge"), graph.add("buffersink")
    merge.link_to(sink)
    with av.open("a.mov") as clip, av.open("m.mov") as mask:
        sources = [graph.add_buffer(file.streams.video[0]) for file in (clip, mask)]
        for position, source in enumerate(sources):
            source.link_to(merge, 0, position)
        graph.configure()
        for source, file in zip(sources, (clip, mask), strict=True):
            for frame in [*file.decode(video=0), None]:
                source.push(frame)
    merged = np.array([sink.pull().to_ndarray(format="rgba")[..., 3] for _ in masks])
    np.testing.assert_array_equal(merged > 127, masks)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs the ffmpeg program")
def test_the_recipe_in_the_docs(run, make_clip, read_clip, specks):
    frames, masks = specks
    timing = {"times": range(3, 15), "unit": Fraction(1, 30), "rate": 30}  # later than its sound
    lossless = {"codec": "libx264rgb", "pixels": "rgb24", "options": {"qp": "0"}}
    make_clip("clip.mp4", frames, sound="aac", **lossless, **timing)
    docs = (PROJECT / "docs" / "video.md").read_text("utf-8").replace("\\\n", "")
    masking, merging = map(shlex.split, re.search(r"(skinseg .*)\n(ffmpeg .*)", docs).groups())
    run(*masking[1:], *PLAIN)
    subprocess.run(merging, check=True, capture_output=True, stdin=subprocess.DEVNULL)
    alpha = read_clip(merging[-1], "rgba").pictures[..., 3]
    np.testing.assert_array_equal(alpha > 127, masks)
    assert np.median(alpha[masks]) >= 253
    assert np.median(alpha[~masks]) <= 2


@pytest.mark.parametrize("container", ["mkv", "mov", "mp4"])
def test_masks_keep_the_pixel_shape_and_timecode(run, make_clip, read_clip, specks, container):
    frames, masks = specks
    given = {"sample_aspect_ratio": Fraction(2), "tags": {"timecode": "14:22:10:05"}}
    make_clip("a.mov", frames, codec="png", pixels="rgb24", **given)
    run("video", "a.mov", "--container", container, *PLAIN)
    result = read_clip(f"a.mask.{container}")
    assert result.pixel_shape == 2
    assert result.tags["TIMECODE" if container == "mkv" else "timecode"] == "14:22:10:05"
    assert np.abs(result.pictures - 255.0 * masks).max() <= (0 if container == "mkv" else 24)


@pytest.fixture
def cases(shared):
    return shared / "cases" / "video"


def test_untagged_hd_keeps_the_colours_that_a_player_shows(av, run, cases):
    run("redact", cases / "untagged-hd.mp4", "-o", "r.mp4", "--region", "0,0,1,1")
    with av.open("r.mp4") as container:
        colours = next(container.decode(video=0)).to_ndarray(format="rgb24").reshape(-1, 3)
    for bar in [(200, 30, 30), (30, 200, 30)]:
        assert (np.abs(colours - np.array(bar)).max(1) <= 4).mean() > 0.1


@pytest.mark.parametrize("output", ["m.mov", "m.mp4"])
@pytest.mark.parametrize(("name", "start"), [("lost", "10:00:00:29"), ("drop-lost", "10:00:00;29")])
def test_a_timecode_outlasts_lost_frames(av, run, cases, name, start, output):
    run("video", source := cases / f"timecode-{name}-frames.mov", "-o", output, *PLAIN)
    with av.open(source) as given, av.open(output) as made:
        assert made.streams.video[0].metadata["timecode"] == start
        times = [[frame.time for frame in one.decode(video=0)] for one in (given, made)]
        assert times[0] == times[1]


def first_frame(av, path):
    """FFmpeg's own field order, and the planes of Y, U and V as they are stored."""
    with av.open(path) as container:
        frame = next(container.decode(video=0))
        rows = [np.frombuffer(one, np.uint8).reshape(one.height, -1) for one in frame.planes]
        order = {2: "tff", 3: "bff", 4: "tff", 5: "bff"}.get(
            container.streams.video[0].codec_context.field_order
        )
        planes = [one[:, : plane.width] for one, plane in zip(rows, frame.planes, strict=True)]
        return frame.interlaced_frame and order, planes


def test_an_overlay_keeps_its_fields_apart(av, run, cases):
    run("video", cases / "fields.mp4", "--output-type", "overlay", "-o", "o.mp4", *PLAIN)
    order, (_, blueness, redness) = first_frame(av, "o.mp4")
    assert order == "tff"
    _, (_, *given) = first_frame(av, cases / "fields.mp4")
    for plane, before in zip((blueness, redness), given, strict=True):
        gaps = [one[::2].mean() - one[1::2].mean() for one in (plane, before)]
        assert abs(gaps[1]) > 50
        assert gaps[0] == pytest.approx(gaps[1], rel=0.2)


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs FFmpeg")
@pytest.mark.parametrize("order", ["tff", "bff"])
@pytest.mark.parametrize(
    "asked", ["video -o r.mkv", "video -o r.mov --output-type cutout", "redact -o r.mp4"]
)
def test_every_output_keeps_the_order_of_the_fields(av, run, order, asked):
    make = (
        f"ffmpeg -f lavfi -i testsrc=64x54:d=0.1 -vf setfield={order} -flags +ildct -c:v mpeg2video"
    )
    subprocess.run([*make.split(), "a.ts"], check=True, capture_output=True)
    command, *options = asked.split()
    run(command, "a.ts", *options)
    assert first_frame(av, options[1])[0] == order
