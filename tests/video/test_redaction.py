"""Redacted clips. A stand-in takes the network's place, and calls whatever is red skin."""

import json
import shutil
import subprocess
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from helpers import ASTRONAUT

from skinseg.inference.refiner.pipeline import Refiner
from skinseg.inference.refiner.planes import Cell

UNEVEN = [0, 33, 50, 170, 300, 521]  # milliseconds


@pytest.fixture
def redact(av, run, monkeypatch):
    def redact(source, output, find=lambda rgb: rgb[..., 0] > 200, status=0):
        def refine(self, rgb, threads, with_parts):
            cells = np.full((Cell.PARTS.stop, *rgb.shape[:2]), -9, np.float32)
            cells[Cell.SKIN] = 0
            cells[Cell.LOG_ODDS] = np.where(find(rgb), 9, -9)
            return self.decide_pixels(rgb, cells)

        monkeypatch.setattr(Refiner, "refine", refine)
        call = "redact", source, "-o", output, "--style", "fill", "--part", "body", "--json"
        return json.loads(run(*call, status=status).stdout)

    return redact


def test_the_cover_starts_early_ends_late_and_bridges_misses(redact, make_clip, read_clip):
    frames = np.full((40, 64, 64, 3), 120, np.uint8)
    frames[[1, 15, 16, 24, 39], :16, :, 0] = 255
    report = redact(make_clip("a.mkv", frames), "b.mp4")
    pictures = read_clip("b.mp4").pictures
    covered = [*range(6), *range(11, 29), *range(35, 40)]  # four frames either way at 25 a second
    assert np.flatnonzero(pictures[:, :12].max(axis=(1, 2)) < 30).tolist() == covered
    assert pictures[:, 26:].min() > 100
    assert "in 11 of its 40 frames, first in frame 6" in report["warnings"][0]


def test_the_cover_stops_at_a_cut_but_bridges_a_flash(redact, make_clip, read_clip):
    frames = np.full((30, 64, 64, 3), 120, np.uint8)
    frames[:20, :16, :, 0] = 255
    frames[8], frames[20:] = 190, 60
    redact(make_clip("a.mkv", frames), "b.mp4")
    dark = read_clip("b.mp4").pictures[:, :12].max(axis=(1, 2)) < 30
    assert np.flatnonzero(dark).tolist() == list(range(20))


def test_a_clip_with_nothing_to_cover_gets_a_warning(redact, make_clip):
    report = redact(make_clip("a.mkv", np.zeros((2, 16, 16, 3), np.uint8)), "b.mp4")
    assert "nothing was found to cover in any frame" in report["warnings"][0]


@pytest.mark.parametrize("output", ["b.mp4", "b.mov", "b.mkv", "b.m4v"])
def test_sound_and_times_are_kept(redact, make_clip, read_clip, read_beeps, output):
    report = redact(
        make_clip("a.mov", codec="png", pixels="rgb24", times=UNEVEN, sound="pcm_s16le"), output
    )
    assert report["frames"] == 6
    np.testing.assert_allclose(read_clip(output).times, read_clip("a.mov").times)
    assert read_beeps(output)[0] == pytest.approx([0.3], abs=0.003)


@pytest.mark.parametrize("suffix", [".mov", ".mkv"])
def test_nothing_else_of_the_original_is_kept(av, redact, frames, suffix):
    with av.open(source := f"a{suffix}", "w") as file:
        file.metadata.update(title="SECRET", comment="SECRET", location="+48.8577+002.2950/")
        file.metadata["creation_time"] = "2020-02-03T04:05:06Z"
        file.set_chapters(
            [
                {
                    "id": 1,
                    "start": 0,
                    "end": 1,
                    "time_base": Fraction(1, 25),
                    "metadata": {"title": "SECRET"},
                }
            ]
        )
        videos = [file.add_stream("libx264", 25, width=96, height=112) for _ in "ab"]
        sound = file.add_stream("aac", 48_000, layout="mono")
        for stream in (*videos, sound):
            stream.metadata.update(title="SECRET", handler_name="SECRET", language="deu")
        videos[0].metadata["timecode"] = "14:22:10:05"
        if suffix == ".mkv":
            file.add_attachment("cover.txt", "text/plain", b"SECRET")
        for video in videos:
            file.mux(video.encode(av.VideoFrame.from_ndarray(frames[0])) + video.encode(None))
        silence = av.AudioFrame.from_ndarray(np.zeros((1, 4800), np.int16), "s16", "mono")
        silence.sample_rate, silence.pts = 48_000, 0
        file.mux(sound.encode(silence) + sound.encode(None))
    assert Path(source).read_bytes().count(b"SECRET") > 5
    output = f"b{suffix}"
    assert "error" not in redact(source, output)
    assert b"SECRET" not in Path(output).read_bytes()
    with av.open(output) as file:
        assert [stream.type for stream in file.streams] == ["video", "audio"]
        assert not file.chapters()
        tags = str([part.metadata for part in (file, *file.streams)])
    assert not any(value in tags for value in ("2020-02", "48.85", "14:22", "deu"))


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs the ffmpeg program")
@pytest.mark.parametrize(("suffix", "subtitles"), [(".mp4", "mov_text"), (".mkv", "srt")])
def test_no_cover_art_subtitle_or_message_in_the_frames_is_kept(
    av, redact, make_clip, suffix, subtitles
):
    make_clip("plain.mp4", codec="libx264", pixels="yuv420p", sound="aac")
    Path("s.srt").write_text("1\n00:00:00,000 --> 00:00:00,200\nSECRET1\n")
    shutil.copy(ASTRONAUT, "art.jpg")
    command = (
        "ffmpeg -nostdin -i plain.mp4 -i art.jpg -i s.srt -map 0 -map 1 -map 2 -c copy "
        f"-c:s {subtitles} -disposition:v:1 attached_pic -timecode 01:02:03:04 "
        f"-bsf:v:0 h264_metadata=sei_user_data={'0' * 32}+SECRET2 a{suffix}"
    )
    subprocess.run(command.split(), check=True, capture_output=True)
    secrets = b"SECRET1", b"SECRET2", ASTRONAUT.read_bytes()[5000:5100]
    assert all(secret in Path(f"a{suffix}").read_bytes() for secret in secrets)
    assert redact(f"a{suffix}", f"b{suffix}")["frames"] == 6
    assert not any(secret in Path(f"b{suffix}").read_bytes() for secret in secrets)
    with av.open(f"b{suffix}") as file:
        assert [stream.type for stream in file.streams] == ["video", "audio"]


def test_colours_under_transparent_pixels_are_not_kept(redact, make_clip, read_clip, frames):
    hidden = np.dstack([frames[0], np.zeros((112, 96), np.uint8)])
    redact(make_clip("a.mkv", [hidden], pixels="bgra", given="rgba"), "b.mp4")
    assert np.ptp(read_clip("b.mp4", "rgb24").pictures) <= 3


def test_a_failure_midway_leaves_no_file(redact, make_clip, here):
    calls = []

    def find(rgb):
        calls.append(rgb)
        if len(calls) == 6:
            raise MemoryError
        return np.zeros(rgb.shape[:2], bool)

    report = redact(make_clip("a.mkv"), "b.mp4", find, status=1)
    assert "out of memory" in report["error"]
    assert [path.name for path in here.iterdir()] == ["a.mkv"]
