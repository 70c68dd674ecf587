"""The page's redactions and exports, in this process."""

import json
import time

import numpy as np
import pytest
from helpers import pixels, save, tree
from numpy.testing import assert_array_equal
from people_scenes import WALL, face_of, scene
from review.serving import accept, finished

import skinseg
from skinseg import SkinsegError
from skinseg.inference import analysis
from skinseg.inference.faces.finder import Found
from skinseg.places import Point
from skinseg.review.export import Export

PAIR = scene(("hopper", 20), ("astronaut", 200))[0]
NOTHING = np.zeros(PAIR.shape[:2], bool)


@pytest.fixture
def photos(tmp_path):
    for name in "abc":
        save(tmp_path / f"{name}.png", PAIR)
    return tmp_path


def choose(session, number, entry, checked=True):
    session.redactions.choose(number, entry, session.redactions.version(number), checked)


def test_an_export_from_masks_covers_the_faces_too_unless_that_is_turned_off(start, photos):
    accept(session := start(photos), 0, NOTHING)
    for with_faces in (True, False):
        session.export("redacted", "fill", with_faces)
        finished(session)
        copy = pixels(photos / "skinseg-export/redacted/a.png")
        assert_array_equal(copy[face_of(20)], PAIR[face_of(20)] * (not with_faces))


@pytest.mark.parametrize("kind", ["redacted", "cutouts"])
def test_the_folder_holds_what_the_last_export_wrote(start, photos, kind):
    session, out = start(photos), photos / "skinseg-export"
    for number in range(3):
        accept(session, number, NOTHING)
    session.export(kind, "fill")
    finished(session)
    session.leave_out(1, True)
    (photos / "c.png").write_bytes(b"damaged")
    save(out / kind / "mine.png", PAIR)
    session.export(kind, "fill")
    notes = finished(session)["notes"]
    assert tree(out / kind).keys() == {"a.png", "mine.png"}
    assert tree(out / "earlier" / kind).keys() == {"b.png", "c.png"}
    assert notes[0].startswith("Moved 2 files")
    assert notes[1].startswith(f"{out / kind / 'mine.png'} is not from this export")


def test_every_failure_is_named_and_comes_before_the_warnings(start, tmp_path):
    for number in range(25):
        save(tmp_path / f"{number:02}.png", np.full((32, 32, 3), WALL, np.uint8))
    session = start(tmp_path)
    for number in (23, 24):
        (tmp_path / f"{number}.png").write_bytes(b"damaged")
    session.publish(unchecked_too=True)
    task = finished(session)
    assert (task["failed"], task["warned"], len(task["notes"])) == (2, 23, 25)
    assert [note.partition(":")[0][-6:] for note in task["notes"][:2]] == ["23.png", "24.png"]


def test_an_export_that_a_restart_cut_short_is_reported(start, photos, monkeypatch):
    session = start(photos)
    with monkeypatch.context() as patch:
        patch.setattr(Export, "_write", lambda *_: time.sleep(0.2))
        session.publish(unchecked_too=True)
        session.close()
    again = start(photos)
    assert "published was cut short" in finished(again)["error"]
    again.publish(unchecked_too=True)
    assert finished(again)["done"] == 3
    assert start(photos).changes(None)["task"] is None


def test_left_out_masks_are_not_taken_back(start, photos):
    session = start(photos)
    session.accept_drafts(range(3))
    finished(session)
    session.leave_out(1, True)
    session.take_back_unseen()
    assert (finished(session)["total"], list(tree(photos / "masks"))) == (2, ["b.png"])


def test_a_mask_from_before_a_restart_is_called_accepted(start, photos):
    seen = accept(start(photos), 0, NOTHING)["saved"]
    (note,) = start(photos).accept(0, np.packbits(~NOTHING).tobytes(), seen, False)["notes"]
    assert "a.png was accepted in skinseg review, so it is kept as" in note


def test_a_review_holds_for_what_was_covered_then(start, photos):
    choose(session := start(photos), 0, {})
    for options, checked in [({"style": "fill"}, True), ({"part": ["face"]}, False), ({}, True)]:
        session.redactions.set_options(options)
        assert session.redactions.is_checked(0) == checked
    assert start(photos).folder.notes == []  # the file is not taken for labels


def test_a_typed_file_is_read_again_and_backed_up(start, photos):
    session, path = start(photos), photos / "skinseg-choices.json"
    choose(session, 0, {})
    files = {"./a.png": {"keep": [[68, 66], "160,5"]}, "gone.png": {"hide": ["1,1,5,5"]}}
    path.write_text(typed := json.dumps({"version": 1, "files": files}))
    shown = session.redactions.shown(0)
    assert shown.entry["keep"] == [[68, 66]]
    assert "no face was found at 160,5" in shown.notes[0]
    with pytest.warns(skinseg.SkinsegWarning, match="kept as"):
        choose(session, 0, shown.entry)
    assert json.loads(path.read_text())["files"].keys() == files.keys()
    assert path.with_suffix(".json.1.bak").read_text() == typed
    assert session.changes(None, redacting=True)["missing"] == ["gone.png"]
    path.write_text("{")
    with pytest.raises(SkinsegError, match=r"choices\.json: this is not JSON"):
        choose(session, 1, {})
    assert path.read_text() == "{"


def test_a_click_on_a_neck_finds_its_person_and_not_a_weak_face(start, photos, monkeypatch):
    sure, weak = skinseg.Face((228, 38, 40, 42), 0.9), skinseg.Face((226, 84, 16, 18), 0.2)
    monkeypatch.setattr(analysis, "find_faces", lambda *_: Found((sure, weak)))
    found, neck = start(photos).redactions, Point(248, 90)
    assert skinseg.Detector().parts(PAIR)[neck.y, neck.x] == 3
    assert found.person_at(0, neck)["point"] == "248,59"  # the middle of the sure face
    assert found.person_at(0, Point(160, 5)) is None


def test_a_tile_counts_the_doubtful_places_that_still_show(start, photos, monkeypatch):
    weak = skinseg.Face((140, 20, 24, 30), 0.2), skinseg.Face((140, 80, 24, 30), 0.2)
    monkeypatch.setattr(analysis, "find_faces", lambda *_: Found((), weak))
    choose(session := start(photos), 1, {"hide": ["138,18,30,36"]}, checked=False)
    session.show(redacting=True)
    while (news := session.changes(None, redacting=True))["waiting"]:
        time.sleep(0.01)
    assert [tile["doubt"] for tile in news["tiles"]] == [2, 1, 2]


def test_a_replaced_photo_is_shown_anew_and_no_longer_reviewed(start, photos):
    choose(session := start(photos), 0, {"keep": ["68,66"]})
    before = session.redactions.shown(0)
    save(photos / "a.png", PAIR[:, ::-1])
    assert not session.redactions.is_checked(0)
    after = session.redactions.shown(0).result.original.pixels
    assert_array_equal(after[face_of(20)], PAIR[:, ::-1][face_of(20)])
    with pytest.raises(SkinsegError, match="changed by another"):
        session.redactions.choose(0, {}, before.version, True)
    save(photos / "a.png", PAIR)
    assert start(photos).redactions.is_checked(0)


def test_a_change_neither_makes_nor_ends_a_review(start, photos):
    choose(session := start(photos), 0, {})
    for number in (0, 1):
        choose(session, number, {"hide": ["1,1,5,5"]}, checked=None)
    assert [session.redactions.is_checked(number) for number in (0, 1)] == [True, False]


def test_a_face_that_was_erased_is_doubtful_and_not_covered(start, photos):
    stroke = {"points": ["68,66"], "width": 70, "erase": True}
    choose(session := start(photos), 0, {"paint": [stroke]})
    result = session.redactions.shown(0).result
    for boxes, holds in ((result.faces, False), (result.doubtful, True)):
        assert any(x < 68 < x + w and y < 66 < y + h for x, y, w, h in boxes) == holds


def test_published_copies_outlast_other_exports_but_not_being_left_out(start, photos):
    choose(session := start(photos), 0, {"hide": ["0,0,30,30"]})
    session.publish(unchecked_too=False)
    finished(session)
    before = tree(folder := photos / "skinseg-export/published")
    accept(session, 0, NOTHING)
    session.export("redacted", "blur")
    assert (finished(session)["done"], tree(folder)) == (1, before)
    session.leave_out(0, True)
    session.publish(unchecked_too=False)
    assert (finished(session)["done"], tree(folder)) == (0, {})
