"""Checking redactions in the page. The screen, the export and the command must agree."""

import json
import os
import shlex

import numpy as np
import pytest
from helpers import pixels, save, tree
from numpy.testing import assert_array_equal
from people_scenes import WALL, face_of, scene
from playwright.sync_api import expect
from review.browsing import button, drag, edit, geometry, on_screen, opened, press

pytestmark = pytest.mark.slow

CROWD = scene(("hopper", 0), ("astronaut", 110), ("hopper", 220))[0]
# A drawn face, which no detector is meant to find.
CROWD[116:126, 150:166] = (250, 250, 40)


def changed(page, action, *arguments):
    with page.expect_response(lambda response: response.request.method == "PUT"):
        action(*arguments)
    expect(page.locator("#stage.working")).to_have_count(0)


def published(page):
    return on_screen(page, CROWD.shape, "result-layer")[..., :3].astype(int)


def test_from_crowds_to_published_copies(visit, run, tmp_path):
    folder = tmp_path / "crowds"
    save(folder / "a.png", CROWD), save(folder / "more/b.png", CROWD[:, ::-1])
    save(folder / "unseen.png", CROWD), save(folder / "wall.png", np.full_like(CROWD, WALL))
    page, _ = visit(folder, "--redact")
    expect(page.locator(".tile.draft")).to_have_count(4)
    expect(page.locator(".tile").first).to_contain_text("wall.png")  # nothing covered: a miss?
    page.locator("#option-part").select_option("Faces alone")
    page.locator("#option-style").select_option("fill")
    page.locator("#order").select_option("By name")
    store = page.evaluate_handle("async () => (await import('./store.js')).store")
    page.wait_for_function("store => store.options.style == 'fill'", arg=store)

    edit(page, "a.png")
    place = geometry(page, CROWD.shape)
    assert published(page)[face_of(110)].max() < 8
    changed(page, page.mouse.click, *place.at(48, 66))
    changed(page, page.mouse.click, *place.at(158, 66))
    expect(page.locator("#kept .crop")).to_have_count(2)
    changed(page, page.mouse.click, *place.at(48, 66))
    expect(page.locator("#kept .crop")).to_have_count(1)
    changed(page, drag, page, place.at(148, 114), place.at(168, 127))
    changed(page, drag, page, place.at(100, 2), place.at(120, 12))
    changed(page, press, page, "Control+z")
    press(page, "b")
    changed(page, drag, page, place.at(10, 121), place.at(60, 121))
    screens = {"a.png": published(page)}
    press(page, "Enter")
    opened(page, "more/b.png")
    screens["more/b.png"] = published(page)
    changed(page, press, page, "Control+s")
    page.reload()
    expect(page.locator("#tally")).to_have_text("2 of 4 reviewed")

    button(page, "Export").click()
    expect(page.locator("#export-command")).to_contain_text("skinseg redact")
    command = shlex.split(page.locator("#export-command").text_content())
    button(page, "Write").click()
    expect(page.locator("#task")).to_contain_text("Wrote redacted copies of 2 photos")
    copies = folder / "skinseg-export/published"
    assert tree(copies).keys() == screens.keys()
    run(*command[1:-1], tmp_path / "out")
    for name, screen in screens.items():
        assert_array_equal(copy := pixels(copies / name), pixels(tmp_path / "out" / name))
        assert np.abs(screen - copy).mean() < 2.5  # the screen's is a JPEG, enlarged
        assert (screen.max(2)[~copy.any(2)] < 60).mean() > 0.99
    copy = pixels(copies / "a.png")
    assert_array_equal(copy[face_of(110)], CROWD[face_of(110)])
    assert_array_equal(copy[2:12, 105:120], CROWD[2:12, 105:120])
    assert not copy[face_of(0) | face_of(220)].any()
    assert not copy[116:126, 150:166].any()
    assert not copy[119:123, 10:60].any()


def test_two_tabs_and_the_switch(visit, tmp_path):
    save(tmp_path / "a.png", CROWD)
    one, server = visit(tmp_path)
    edit(one, "a.png")
    press(one, "Delete")
    one.get_by_label("Redaction").click()
    button(one, "Keep editing").click()
    expect(one.get_by_role("radio", name="Masks")).to_be_checked()
    one.get_by_label("Redaction").click()
    button(one, "Discard").click()
    expect(one.locator("#options")).to_be_visible()
    other = one.context.new_page()
    other.goto(f"{server.address}?redactions")
    for page in (one, other):
        edit(page, "a.png")
    changed(one, one.mouse.click, *geometry(one, CROWD.shape).at(48, 66))
    press(other, "Enter")
    expect(other.locator("#photo-notes")).to_contain_text("changed elsewhere")
    assert np.abs(published(other) - CROWD)[face_of(0)].mean() < 10
    (entry,) = json.loads((tmp_path / "skinseg-choices.json").read_text())["files"].values()
    assert list(entry) == ["keep"]
    changed(other, button(other, "Hide the person").click)
    assert json.loads((tmp_path / "skinseg-choices.json").read_text())["files"] == {}
    assert sorted(os.listdir(tmp_path)) == ["a.png", "skinseg-choices.json"]


def test_a_change_that_fails_stops_the_way_on_and_a_region_is_shown(visit, tmp_path):
    save(tmp_path / "a.png", CROWD)
    choices = {"version": 1, "files": {"a.png": {"region": "0,0,100,128"}}}
    (tmp_path / "skinseg-choices.json").write_text(json.dumps(choices))
    page, server = visit(tmp_path, "--redact")
    edit(page, "a.png")
    expect(page.locator("#marks .region")).to_have_count(1)
    expect(page.locator("#photo-notes")).to_contain_text("Outside that red rectangle")
    server.process.kill()
    place = geometry(page, CROWD.shape)
    drag(page, place.at(148, 114), place.at(168, 127))
    press(page, "Escape")
    expect(page.locator("#toasts")).to_contain_text("last change was not saved")
    expect(page.locator("#editor")).to_be_visible()
