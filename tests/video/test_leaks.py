"""What a clip holds without showing it must not reach a result, nor pass for a finished one."""

import json
import struct
from pathlib import Path

import cv2
import numpy as np
import pytest

from skinseg.images.fields import is_combed

H264 = {"codec": "libx264", "pixels": "yuv420p"}
COMMANDS = {
    "redact": ("redact", "--part", "hands", "--detail", "low"),
    "overlay": ("video", "--output-type", "overlay", "--no-refine"),
}


@pytest.fixture
def cases(av, shared):
    return shared / "cases" / "redact"


@pytest.fixture
def stored_sound(av):
    def read(path):
        """All the samples in a file, whatever its edit list says, and their rate."""
        with av.open(str(path), container_options={"ignore_editlist": "1"}) as container:
            parts = list(container.decode(audio=0))
        return np.concatenate([part.to_ndarray()[0] for part in parts]), parts[0].sample_rate

    return read


def loudest(samples, rate, pitch):
    """The largest amplitude of this pitch in any 20 ms."""
    turning = samples * np.exp(2j * np.pi * pitch * np.arange(len(samples)) / rate)
    window = np.hanning(rate // 50)
    return 2 * np.abs(np.convolve(turning, window / window.sum())).max()


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize(
    ("name", "pitch", "seconds"), [("trimmed.mp4", 300, 1), ("middle-cut-out.mov", 3000, 2)]
)
def test_a_hidden_tone_is_gone(av, run, cases, stored_sound, command, name, pitch, seconds):
    run(*COMMANDS[command], cases / name, "-o", "b.mp4")
    samples, rate = stored_sound("b.mp4")
    assert loudest(samples, rate, pitch) < 0.05 * loudest(*stored_sound(cases / name), pitch)
    assert len(samples) / rate == pytest.approx(seconds, abs=0.05)
    with av.open(str(cases / name)) as container:
        played = np.concatenate([part.to_ndarray()[0] for part in container.decode(audio=0)])
    assert samples.std() == pytest.approx(played.std(), abs=0.01)


@pytest.mark.parametrize("output", ["b.mp4", "b.mkv"])
@pytest.mark.parametrize("sound", ["aac", "libmp3lame", "pcm_s16le", "alac"])
@pytest.mark.parametrize(("skipped", "length"), [(0, 0.28), (0.05, 0.22)])
def test_only_what_the_edit_plays_is_kept_to_the_sample(
    run, make_clip, stored_sound, output, sound, skipped, length
):
    """The beep starts just after the edit's end, within its last packet."""
    data = bytearray(Path(make_clip("a.mov", sound=sound, **H264)).read_bytes())
    scale = int.from_bytes(data[data.index(b"mvhd") + 16 :][:4])
    at = data.rindex(b"elst") + 12
    start = int.from_bytes(data[at + 4 : at + 8]) + round(48_000 * skipped)
    data[at : at + 8] = struct.pack(">II", round(scale * (length + 0.012)), start)
    Path("a.mov").write_bytes(data)
    run(*COMMANDS["overlay"], "a.mov", "-o", output)
    samples, rate = stored_sound(output)
    assert loudest(samples, rate, 880) < 0.02
    assert length <= len(samples) / rate < length + 0.07


def test_untrimmed_sound_is_still_copied(run, make_clip, stored_sound):
    run(*COMMANDS["redact"], make_clip("a.mp4", sound="aac", **H264), "-o", "b.mp4")
    np.testing.assert_array_equal(stored_sound("b.mp4")[0], stored_sound("a.mp4")[0])


def test_both_fields_of_an_interlaced_frame_are_covered(run, cases, read_clip):
    run("redact", cases / "interlaced.mpg", "-o", "b.mp4", "--style", "fill")
    first = read_clip("b.mp4", "rgb24").pictures[0].max(axis=2)
    for left in (200, 385):
        assert (first[430:470, left : left + 30] < 16).mean() >= 0.95


def test_combing_is_seen_without_a_flag_and_not_in_noise(frames):
    first, last = (cv2.resize(frames[index], None, fx=3, fy=3) for index in (0, 5))
    noisy = np.random.default_rng(0).normal(first, 12).clip(0, 255).astype(np.uint8)
    assert not is_combed(noisy)
    first[::2] = last[::2]
    assert is_combed(first)
    assert is_combed(cv2.transpose(first), axis=1)


@pytest.mark.parametrize("command", COMMANDS)
def test_a_second_video_track_is_named(run, cases, command):
    said = run(*COMMANDS[command], cases / "two-tracks.mp4", "-o", "b.mp4").stderr
    assert "its video track 1 is left out" in said


def test_only_a_whole_redaction_is_skipped(run, make_clip):
    def skipped(status=0):
        call = *COMMANDS["redact"], "a.mp4", "-o", "out", "--skip-existing", "--json"
        return "skipped" in json.loads(run(*call, status=status).stdout)

    make_clip("a.mp4", container_options={"movflags": "+faststart"}, **H264)
    run(*COMMANDS["overlay"], "a.mp4", "-o", "out/a.mp4")
    assert [skipped(), skipped()] == [False, True]
    Path("out/a.mp4").unlink()
    Path("a.mp4").write_bytes(Path("a.mp4").read_bytes()[:-30])
    assert [skipped(status=1), skipped(status=1)] == [False, False]
    for _ in range(2):
        run(*COMMANDS["overlay"], "a.mp4", "--skip-existing", status=1)


def test_a_clip_keeps_its_credits_alone_when_asked(av, run, frames):
    wanted = {"artist": "Ann", "description": "A march", "copyright": "Mine"}
    with av.open("a.mp4", "w") as file:
        file.metadata.update(wanted, title="SECRET", location="+48.8577+002.2950/")
        video = file.add_stream("libx264", 25, width=96, height=112)
        file.mux(video.encode(av.VideoFrame.from_ndarray(frames[0])) + video.encode(None))
    run(*COMMANDS["redact"], "a.mp4", "--copy-credits")
    with av.open("a.redacted.mp4") as file:
        assert wanted.items() <= file.metadata.items()
        assert not {"title", "location"} & file.metadata.keys()
