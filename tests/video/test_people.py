"""Following people through clips whose truth is known by construction."""

import numpy as np
import pytest
from people_scenes import face_of, scene

from skinseg.inference import analysis
from skinseg.inference.faces.finder import Found

pytestmark = pytest.mark.slow
A, H = "astronaut", "hopper"
OTHER_WALL = {"wall": (150, 150, 200)}


def crossing(kept, other, kept_in_front):
    """Each frame lists (name, left, is the kept one), from the back to the front."""
    pairs = [[(kept, 4 * time, True), (other, 224 - 4 * time, False)] for time in range(56)]
    return [pair[::-1] if kept_in_front else pair for pair in pairs]


CLIPS = {
    "passes in front": crossing(A, H, True),
    "passes behind": crossing(A, H, False),
    "leaves, and another comes": [[(A, 60 - 8 * t, True)] for t in range(20)]
    + [[(H, -90 + 8 * t, False)] for t in range(20)],
    "is swapped in place": [[(A, 100, True)]] * 12 + [[(H, 100, False)]] * 12,
    "is briefly hidden": [[(A, 100, True)]] * 12 + [[]] * 8 + [[(A, 104, True)]] * 12,
}


@pytest.fixture
def shown(run, make_clip, read_clip):
    def redact(frames, *flags, walls=None):
        """Return, for each face that nothing hides, whose it is and the share that still shows."""
        scenes = [
            scene(*(one[:2] for one in frame), **(walls or {}).get(t, {}))
            for t, frame in enumerate(frames)
        ]
        make_clip("a.mkv", [rgb for rgb, _ in scenes])
        said = run("redact", "a.mkv", "--style", "fill", "--detail", "low", *flags).stderr
        seen = {True: [], False: []}
        for frame, (rgb, who), after in zip(
            frames, scenes, read_clip("a.redacted.mkv", "rgb24").pictures, strict=True
        ):
            for number, (_, left, is_kept) in enumerate(frame):
                face = face_of(left) & (who == number) & (rgb.max(axis=2) > 70)
                whole = (face_of(left) & (who == number)).sum() == face_of(0).sum()
                if whole or (face.sum() > 100 and not is_kept):
                    seen[is_kept].append((after.max(axis=2) > 40)[face].mean())
        return np.array(seen[True]), np.array(seen[False]), said

    return redact


@pytest.mark.parametrize("moment", ["start", "end"])
@pytest.mark.parametrize("name", CLIPS)
def test_only_the_kept_person_shows(shown, name, moment):
    frames = CLIPS[name]
    times = [
        t for t, frame in enumerate(frames) if any(kept and left >= 0 for _, left, kept in frame)
    ]
    time = times[0 if moment == "start" else -1]
    (left,) = (left for _, left, kept in frames[time] if kept)
    kept, others, _ = shown(frames, "--keep", f"{left + 48},66@{time / 25}")
    assert (kept > 0.9).mean() >= 0.95
    assert others.max(initial=0) < 0.1


def test_twins_who_meet_are_hidden_from_then_on_and_the_time_is_told(shown):
    """They stop on one spot, so nothing can tell who is who when they part."""
    steps = [*range(0, 112, 8), *[112] * 10, *range(112, 0, -8)]
    frames = [[(A, 224 - at, False), (A, at, t < 14)] for t, at in enumerate(steps)]
    kept, _, said = shown(frames, "--keep", "48,66")
    assert kept[:8].min() > 0.9
    assert "the person at 48,66 is not followed from 0." in said
    assert shown(frames, "--keep", "48,66")[1][-16:].max() < 0.1


def test_after_a_cut_or_a_long_absence_a_person_needs_another_keep(shown):
    frames = [[(A, 100, True)]] * 12
    walls = dict.fromkeys(range(6, 12), OTHER_WALL)
    kept, _, said = shown(frames, "--keep", "148,66", walls=walls)
    assert (kept > 0.9).tolist() == [True] * 6 + [False] * 6
    assert "not followed from 0.24 s, where there is a cut" in said
    kept, _, said = shown(frames, "--keep", "148,66", "--keep", "148,66@0.4", walls=walls)
    assert kept.min() > 0.9
    assert "not followed" not in said
    kept, _, said = shown(frames[:3] + [[]] * 45 + frames[:3], "--keep", "148,66")
    assert (kept > 0.9).tolist() == [True] * 3 + [False] * 3


def test_a_cover_follows_its_face_where_that_is_not_found(shown, monkeypatch):
    frames, calls = [[(A, 8 * time, False)] for time in range(24)], iter(range(24))
    monkeypatch.setattr(
        "skinseg.video.following.find_faces",
        lambda *given: Found() if 3 < next(calls) < 20 else analysis.find_faces(*given),
    )
    assert shown(frames, "--gamma", "1e-12")[1].max() < 0.1


def test_a_box_is_hidden_for_its_span(run, make_clip, read_clip):
    make_clip("a.mkv", np.full((8, 32, 32, 3), (60, 90, 200), np.uint8))
    run("redact", "a.mkv", "--style", "fill", "--hide", "0,0,16,16@0.1-0.2")
    dark = read_clip("a.redacted.mkv").pictures[:, :12, :12].max(axis=(1, 2)) < 30
    assert np.flatnonzero(dark).tolist() == [2, 3, 4, 5]


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--keep 148,66@9", "the point 148,66@9 is after the clip's end at 0.08 s"),
        ("--keep 10,10", "no face was found at 10,10"),
        ("--hide 0,0,9,9@3-4", "the box 0,0,9,9@3-4 is after"),
        ("--region 400,0,9,9", "the region 400,0,9,9 lies outside"),
    ],
)
def test_a_bad_place_or_time_is_named_and_nothing_is_written(run, make_clip, here, flags, said):
    make_clip("a.mkv", [scene((A, 100))[0]] * 2)
    assert f"a.mkv: {said}" in run("redact", "a.mkv", *flags.split(), status=1).stderr
    assert list(here.iterdir()) == [here / "a.mkv"]


def test_numbers_last_through_a_crossing_and_a_person_has_a_trace(
    run, make_clip, read_clip, read_trace
):
    frames = crossing(A, H, True)
    make_clip("a.mkv", [scene(*(one[:2] for one in frame))[0] for frame in frames])
    run("video", "a.mkv", "--output-type", "people", "--detail", "low")
    people = read_clip("a.people.mkv").pictures
    for time in (*range(12), *range(44, 56)):
        numbers = [
            np.median(people[time][face_of(left) & (people[time] > 0)])
            for _, left, _ in frames[time]
        ]
        assert numbers == [2, 1]
    run("video", "a.mkv", "--person", "48,66", "--trace", "t.csv", "--detail", "low")
    masks = read_clip("a.mask.mkv").pictures
    assert not masks[0][face_of(224)].any()
    assert not masks[55][face_of(4)].any()
    assert np.ptp(read_trace()["red"][[0, 55]]) < 5


@pytest.mark.parametrize("names", [("again", "eat"), ("thanks", "again")])
def test_a_jump_cut_to_somebody_alike_in_the_same_room(run, shared, make_clip, read_clip, names):
    """Both are light-skinned men in dark tops, who stand on one spot before a fixed camera."""
    clips = (read_clip(str(shared / f"clips/{name}.mkv"), "rgb24").pictures for name in names)
    make_clip("a.mkv", np.concatenate([frames[:8, :320:2, 140:460:2] for frames in clips]))
    flags = "--keep", "86,62", "--style", "fill", "--part", "face", "--detail", "low"
    assert "not followed from 0.32 s" in run("redact", "a.mkv", *flags).stderr
    faces = read_clip("a.redacted.mkv").pictures[:, 52:66, 78:92].mean(axis=(1, 2))
    assert (faces > 30).tolist() == [True] * 8 + [False] * 8
