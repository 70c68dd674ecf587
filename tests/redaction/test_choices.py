"""`--keep`, `--hide`, `--region` and `--choices`, in photos."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import pixels, save
from people_scenes import face_of, scene

import skinseg
from skinseg.inference import analysis
from skinseg.inference.faces.finder import Found

PAIR = scene(("hopper", 20), ("astronaut", 200))[0]


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(Path("in/a.png"), PAIR), save(Path("in/b.png"), PAIR)


@pytest.mark.parametrize("flags", ["--keep 80,62", "--region 160,0,160,160", "--keep 80,62 --head"])
def test_the_research_datas_two_people(run, shared, flags):
    source = shared / "cases/redact/two-people.png"
    run("redact", source, "--style", "fill", "-o", "b.png", *flags.split())
    assert not pixels("b.png")[56:90, 225:259].any()
    np.testing.assert_array_equal(pixels("b.png")[46:78, 64:97], pixels(source)[46:78, 64:97])


def test_no_margin_spills_over_a_kept_face(run):
    rgb = save(Path("c.png"), np.hstack([PAIR[:, :92], PAIR[:, 224:]]))
    report = json.loads(
        run("redact", rgb, "--keep", "68,66", "--head", "--style", "fill", "--json").stdout
    )
    after, (x, y, width, height) = pixels("c.redacted.png"), report["kept"][0]
    np.testing.assert_array_equal(after[face_of(20)[:, :188]], PAIR[face_of(20)])
    assert not after[face_of(68)[:, :188]].any()
    assert x < 68 < x + width
    assert [x, y, width, height] not in report["faces"]
    np.testing.assert_array_equal(skinseg.redact(rgb, "fill", keep=[(68, 66)], head=True), after)


def test_where_two_faces_overlap_hiding_wins(monkeypatch):
    faces = skinseg.Face((20, 20, 40, 40), 0.9), skinseg.Face((50, 20, 40, 40), 0.9)
    monkeypatch.setattr(analysis, "find_faces", lambda *_: Found(faces))
    after = skinseg.redact(np.full((90, 120, 3), (40, 90, 200), "u1"), "fill", keep=[(30, 40)])
    assert after[20:60, 20:44].all()
    assert not after[28:52, 51:90].any()


def test_a_box_is_hidden_even_outside_the_region_and_on_a_kept_face():
    boxes = [(60, 60, 10, 10), (300, 120, 99, 99)]
    after = skinseg.redact(PAIR, "fill", keep=[(68, 66)], hide=boxes, region=(0, 0, 160, 50))
    expected = PAIR.copy()
    expected[60:70, 60:70] = expected[120:, 300:] = 0
    np.testing.assert_array_equal(after[50:], expected[50:])


@pytest.mark.parametrize("style", ["blur", "pixelate"])
@pytest.mark.parametrize("side", [999, 999_999_999])
def test_a_box_or_region_far_past_the_edge_ends_at_the_edge(style, side):
    height, width = PAIR.shape[:2]
    after = skinseg.redact(PAIR, style, hide=[(10, 100, side, side)], region=(0, 0, side, side))
    expected = skinseg.redact(PAIR, style, hide=[(10, 100, width - 10, height - 100)])
    np.testing.assert_array_equal(after, expected)


@pytest.mark.parametrize(
    "wrong",
    [{"keep": (68, 66)}, {"hide": [(1, 2, 0, 4)]}, {"region": (1, 2, 3)}, {"keep": [(1, np.nan)]}],
)
def test_the_function_refuses_what_is_no_point_or_box(wrong):
    with pytest.raises(skinseg.SkinsegError, match="is not a"):
        skinseg.redact(PAIR, **wrong)


def test_a_file_holds_each_photos_choices(run):
    files = {"a.png": {"keep": ["68,66"]}, "./b.png": {"keep": [[248, 66]], "hide": ["0,0,9,9"]}}
    Path("in/choices.json").write_text(json.dumps({"version": 1, "files": files}), "utf-16")
    run("redact", "in", "-o", "out", "--choices", "in/choices.json")
    np.testing.assert_array_equal(pixels("out/a.png"), skinseg.redact(PAIR, keep=[(68, 66)]))
    expected = skinseg.redact(PAIR, keep=[(248, 66)], hide=[(0, 0, 9, 9)])
    np.testing.assert_array_equal(pixels("out/b.png"), expected)


@pytest.mark.parametrize(
    ("files", "said"),
    [
        ('{"in/a.png": {"hdie": []}}', '"hdie" is no key'),
        ('{"a.png": {}}', "it lists a.png, but"),
        ('{"in/a.png": {"hide": [], "hide": []}}', '"hide" stands twice'),
        ('{"in/a.png": {}, "./in/a.png": {}}', "listed twice"),
        ('{"in/a.png": {"keep": "68,66"}}', "must be lists"),
        ('{"in/a.png": {"keep": [68, 66]}}', "in the entry of in/a.png, 68 is not a point"),
        ('{"in/a.png": {"hide": ["1,2,3,4@5-2"]}}', "1,2,3,4@5-2 does not end in a start"),
        ('{"in/a.png": {"region": [0, 0, true, 9]}}', "is not a left, top"),
        ('{"in/a.png": []}', "an object is missing"),
        ("[]", 'no object "files"'),
        ("{,}", "not JSON"),
        pytest.param("1" * 5000, "not JSON", id="a number of thousands of digits"),
        ('{}, "keep": []', '"keep" is no key'),
    ],
)
def test_a_bad_file_is_named_before_any_work(run, files, said):
    Path("c.json").write_text(f'{{"version": 1, "files": {files}}}')
    error = run("redact", "in", "-o", "out", "--choices", "c.json", status=1).stderr
    assert error.startswith("Error: c.json: ")
    assert said in error
    assert not Path("out").exists()


def test_a_later_version_asks_for_an_upgrade(run):
    Path("c.json").write_text('{"version": 2, "files": {}, "new": 1}')
    assert "upgrade skinseg" in run("redact", "in", "--choices", "c.json", status=1).stderr


def test_flags_win_over_the_file(run):
    files = {"in/a.png": {"region": "0,0,9,9", "paint": [{"points": ["160,9"], "width": 5}]}}
    document = {"version": 1, "options": {"style": "fill", "part": ["face"]}, "files": files}
    Path("c.json").write_text(json.dumps(document))
    run("redact", "in/a.png", "-o", "a.png", "--choices", "c.json", "--region", "0,0,320,128")
    expected = skinseg.redact(PAIR, "fill", part="face")
    np.testing.assert_array_equal(pixels("a.png")[16:], expected[16:])
    assert not pixels("a.png")[8:11, 159:162].any()
    run("redact", "in/a.png", "-o", "a.png", "--choices", "c.json", "--style", "blur")
    assert pixels("a.png")[9, 160].all()


def test_keeping_everybody_is_no_miss_and_saved_masks_keep_nobody(run):
    keep = "redact", "in/a.png", "--keep", "68,66", "--keep", "248,66"
    assert "nothing was found" not in run(*keep, "--part", "face", "--region", "40,40,9,9").stderr
    assert "seeks no faces" in run(*keep, "--from-masks", "in", status=2).stderr
