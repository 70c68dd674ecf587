"""The research data's clips: awkward ones that FFmpeg's own program made."""

import os
import shutil
import subprocess

import cv2
import numpy as np
import pytest

PLAIN = "--no-refine", "--no-steady"
OVERLAY = "--output-type", "overlay", "-o", "out.mp4", *PLAIN


@pytest.fixture
def cases(av, shared):
    return shared / "cases" / "video"


def test_hlg_has_the_skin_colour_of_sdr(cases, read_clip):
    from skinseg.video.opening import open_clip

    with open_clip(str(cases / "hlg.mov"), None, None, 10, []) as clip:
        mapped = next(clip.frames(lambda _: None)).photo.rgb
    sdr = read_clip(cases / "hlg-as-sdr.mp4", "rgb24").pictures[0]
    _, red, blue = cv2.split(cv2.cvtColor(sdr, cv2.COLOR_RGB2YCrCb))
    skin = (red >= 133) & (red <= 173) & (blue >= 77) & (blue <= 127)  # Chai and Ngan's box
    assert skin.mean() > 0.02
    np.testing.assert_allclose(mapped[skin].mean(axis=0), sdr[skin].mean(axis=0), atol=12)


def test_transparent_parts_have_no_skin(av, run, cases, read_clip):
    with av.open(cases / "alpha.webm") as container:
        decoder = av.CodecContext.create("libvpx-vp9", "r")
        alpha = decoder.decode(next(container.demux()))[0].to_ndarray(format="rgba")[..., 3]
    run("video", cases / "alpha.webm", "-o", "out.mkv", *PLAIN)
    mask = read_clip("out.mkv").pictures[0]
    assert (alpha == 0).mean() > 0.1
    assert mask.any()
    assert not mask[alpha == 0].any()


def test_shapes_and_timecode(run, cases, read_clip):
    names = "anamorphic.mp4", "clean-aperture.mov", "anim.gif", "frames"
    run("video", *(cases / name for name in names), "-o", "out", *PLAIN)
    assert read_clip("out/anamorphic.mask.mkv").pixel_shape == 2
    assert read_clip("out/clean-aperture.mask.mkv").pictures.shape == (75, 130, 174)
    assert (
        len(read_clip("out/anim.mask.mkv").times) == len(read_clip("out/shot.mask.mkv").times) == 4
    )
    run("video", cases / "frames", "--png", "-o", "out", *PLAIN)
    assert sorted(os.listdir("out/shot.mask")) == [f"shot.{n}.png" for n in range(1001, 1005)]
    run("video", cases / "timecode.mov", "-o", "out.mov", *PLAIN)
    assert read_clip("out.mov").tags["timecode"] == "14:22:10:05"


@pytest.mark.parametrize(
    ("name", "seconds"), [("joined.ts", 6), ("channels-change.ts", 6), ("mp3-8k.mkv", 3)]
)
def test_all_the_sound_is_kept(run, cases, read_clip, read_beeps, name, seconds):
    assert not run("video", cases / name, *OVERLAY).stderr
    steps = np.diff(read_clip("out.mp4").times)
    assert len(steps) == 25 * seconds - 1
    if name == "joined.ts":
        np.testing.assert_allclose(steps, 0.04)
    assert seconds <= read_beeps("out.mp4")[1] < seconds + 0.15


def test_damaged_sound_leaves_every_frame(run, cases, read_clip):
    # The damage has also taken three frames of the picture, which is an error.
    said = run("video", cases / "damaged-sound.mpg", *OVERLAY, status=1).stderr
    assert "its sound track 2 is damaged" in said
    assert len(read_clip("out.mp4").times) == len(read_clip(cases / "damaged-sound.mpg").times)


def test_tracks_keep_their_titles_and_the_default(av, run, cases):
    run("video", cases / "tracks.mkv", *OVERLAY)
    with av.open(cases / "tracks.mkv") as given, av.open("out.mp4") as written:
        titles = [track.metadata["title"] for track in given.streams.audio]
        assert [track.metadata["name"] for track in written.streams.audio] == titles
        defaults = [bool(track.disposition) for track in written.streams.audio]
    assert defaults == [title == "Mic" for title in titles]


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs the ffmpeg program")
def test_plain_alphamerge_pairs_each_frame_with_its_mask(run, cases, read_clip):
    for output in ("mask.mov", "mask.mkv"):
        run("video", cases / "plain.mp4", "-o", output, *PLAIN)
    inputs = "-i", cases / "plain.mp4", "-i", "mask.mov"
    merging = "-filter_complex", "alphamerge", "-an", "-c:v", "ffv1", "merged.mkv"
    subprocess.run(["ffmpeg", "-nostdin", *inputs, *merging], check=True, capture_output=True)
    alpha = read_clip("merged.mkv", "rgba").pictures[..., 3]
    np.testing.assert_array_equal(alpha > 127, read_clip("mask.mkv").pictures > 127)


def test_a_small_crop_of_skin_alone_gives_a_trace(run, cases, read_clip, read_trace):
    cheek = cases / "cheek.mp4"
    run("video", cheek, "-o", "out.mkv", "--trace", "t.csv")
    assert read_trace()["skin_share"].min() > 0.5
    reds = read_clip(cheek, "rgb24").pictures[..., 0].mean(axis=(1, 2))
    np.testing.assert_allclose(read_trace()["red"], reds, atol=10)
