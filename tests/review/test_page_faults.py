"""What is saved is what was shown, no work is lost, and each message is true."""

import resource
import signal
import socket

import numpy as np
import pytest
from helpers import pixels, portrait, save, scene, tree
from numpy.testing import assert_array_equal
from playwright.sync_api import expect
from review.browsing import button, drag, edit, geometry, green, loop, opened, press, saved
from review.serving import serving

pytestmark = pytest.mark.slow

SHAPE = (200, 300)
TRIANGLE = [(115, 65), (128, 65), (115, 135)]


@pytest.fixture
def editing(visit, tmp_path, squares):
    """The page with a.png open, where its pixels are, its mask's file, and the server."""

    def start():
        page, server = visit(tmp_path)
        edit(page, "a.png")
        return page, geometry(page, SHAPE), tmp_path / "a_mask.png", server

    return start


def stroke(page, y=20):
    place = geometry(page, SHAPE)
    drag(page, place.at(20, y), place.at(60, y))


def held(page, pattern):
    """Hold back the requests that fit. Returns their routes."""
    page.route(pattern, lambda route: routes.append(route))
    routes = []
    return routes


@pytest.mark.parametrize("stray_corner", [False, True])
def test_small_loops_close_each_by_itself(editing, stray_corner):
    page, place, path, _ = editing()
    press(page, "Delete l")
    if stray_corner:
        page.mouse.click(*place.at(150, 20))
    for x, y in (centres := [(30, 30), (250, 100), (40, 170)]):
        loop(page, *place.at(x, y), radius=6)
    press(page, "Escape" * stray_corner)
    shown = green(page, SHAPE)
    assert_array_equal(saved(page, path), shown)
    assert all(shown[y, x] for x, y in centres)
    assert shown.sum() < 3 * (14 / place.scale) ** 2


def test_an_open_outline_outlasts_moving_and_accept_only_shows_it(editing, tmp_path):
    page, place, path, _ = editing()
    before = tree(tmp_path)
    press(page, "l")
    for corner in TRIANGLE:
        page.mouse.click(*place.at(*corner))
        press(page, "m l")
    page.get_by_label("Unmark inside").click()  # after the first corner
    button(page, "Accept and next").click()
    expect(page.locator("#photo-state")).to_have_text("Not saved")
    assert tree(tmp_path) == before
    shown = green(page, SHAPE)
    assert (shown[75, 118], shown[130, 128]) == (False, True)
    assert_array_equal(saved(page, path), shown)


def test_a_region_that_is_on_its_way_is_shown_before_it_is_accepted(editing, tmp_path):
    page, place, _, _ = editing()
    before, routes = tree(tmp_path), held(page, "**/region?*")
    press(page, "r")
    with page.expect_request("**/region?*"):
        page.mouse.click(*place.at(250, 40))
    press(page, "Enter")
    routes[0].continue_()
    expect(page.locator("#toasts")).to_contain_text("accept again")
    assert (green(page, SHAPE)[40, 250], tree(tmp_path)) == (True, before)


def test_transparent_pixels_take_no_paint(visit, tmp_path):
    rgba = np.full((*SHAPE, 4), 255, np.uint8)
    rgba[:, :40, 3] = 0
    save(tmp_path / "a.png", rgba), save(tmp_path / "a_mask.png", np.eye(*SHAPE, dtype=bool))
    page, _ = visit(tmp_path)
    edit(page, "a.png")
    stroke(page)
    shown = green(page, SHAPE)
    assert (shown[20, 50], shown[:, :40].any()) == (True, False)
    assert_array_equal(saved(page, tmp_path / "a_mask.png"), shown)


def test_an_export_asks_about_unsaved_strokes_and_starts_with_enter(editing, tmp_path):
    page, *_ = editing()
    stroke(page)
    shown = green(page, SHAPE)
    button(page, "Export").click()
    button(page, "Accept and save").click()
    page.get_by_label("Cutouts").check()
    press(page, "Enter")
    expect(page.locator("#task")).to_contain_text("Wrote cutouts of 1 photo")
    assert_array_equal(pixels(tmp_path / "skinseg-export/cutouts/a.png")[..., 3] > 0, shown)


@pytest.mark.parametrize("action", ["accept", "leaveOut"])
def test_a_double_tap_does_not_reach_the_next_photo(visit, tmp_path, action):
    for name in "ab":
        save(tmp_path / f"{name}.png", scene(0)[0])
    page, _ = visit(tmp_path)
    edit(page, "a.png")
    page.evaluate("performance.now = () => 1e6")  # however slow this machine is
    page.locator(f"[data-do={action}]").click()
    opened(page, "b.png")
    before = tree(tmp_path)
    page.locator(f"[data-do={action}]").click()
    expect(page.locator("#toasts")).to_contain_text("Look at it first")
    assert tree(tmp_path) == before
    page.evaluate("performance.now = () => 2e6")
    page.locator(f"[data-do={action}]").click()
    expect(page.locator("#gallery")).to_be_visible()


def test_take_back_asks_about_strokes_and_spares_a_mask_that_it_never_showed(editing):
    page, _, path, server = editing()
    stroke(page)
    own = green(page, SHAPE)
    press(page, "u")
    button(page, "Keep editing").click()
    assert_array_equal(green(page, SHAPE), own)
    others = np.eye(*SHAPE, dtype=bool)
    server.accept("a.png", others, force=True)
    press(page, "u")
    button(page, "Take it back").click()
    expect(page.locator("#photo-notes")).to_contain_text("it was not taken back")
    assert_array_equal(pixels(path) > 0, others)
    assert_array_equal(green(page, SHAPE), others)


@pytest.mark.parametrize("reload", [False, True])
def test_the_other_tabs_mask_is_backed_up_after_it_was_shown(editing, tmp_path, reload):
    page, _, path, server = editing()
    page.on("dialog", lambda dialog: dialog.accept())
    stroke(page)
    server.accept("a.png", others := np.eye(*SHAPE, dtype=bool), force=True)
    press(page, "Control+s")
    button(page, "Show the other").click()
    expect(page.locator("#photo-state")).to_have_text("Reviewed")
    press(page, "Control+z")
    if reload:
        page.reload()
        opened(page, "a.png")
    assert saved(page, path)[20, 40]
    assert any(np.array_equal(pixels(kept) > 0, others) for kept in tmp_path.glob("*.bak"))


def test_strokes_made_while_a_model_drafts_are_kept(editing):
    page, *_ = editing()
    press(page, "d")
    expect(page.locator("#photo-state")).to_have_text("Not saved")
    draft, routes = green(page, SHAPE), held(page, "**/mask?draft=*")
    with page.expect_request("**/mask?draft=*"):
        press(page, "Delete d")
    stroke(page)
    expect(page.locator("#photo-state")).to_have_text("Drafting…")
    painted = green(page, SHAPE)
    assert painted.any()
    routes[0].continue_()
    expect(page.locator("#photo-state")).to_have_text("Not saved")
    assert_array_equal(green(page, SHAPE), draft | painted)


def test_a_stopped_fit_leaves_the_earlier_one_and_unopened_photos_are_told_of(visit, tmp_path):
    for number in range(5):
        save(tmp_path / f"p{number}.png", portrait(100 + number))
    page, server = visit(tmp_path)
    server.json("tasks/accept", "POST", b"\1" * 5)
    expect(page.locator("#intro")).to_contain_text("All reviewed")
    assert "fit a model" not in page.locator("#intro").text_content()
    for number in range(4):
        about, levels = server.open(f"p{number}.png")
        server.accept(f"p{number}.png", levels > 140, about["saved"])
    expect(page.locator("#intro")).to_contain_text("or fit a model")
    button(page, "Fit to my corrections").click()
    page.get_by_role("radio", name="Retune").click()
    page.locator("#fit-start").click()
    expect(page.locator("#fit-saved")).to_contain_text("1 photo accepted unopened")
    scores = page.locator("#fit-scores").text_content()
    button(page, "Fit again").click()
    page.locator("#fit-start").click()
    page.locator("#fit-stop").click()
    expect(page.locator("#fit-verdict")).to_contain_text("still the earlier one")
    expect(page.locator("#fit-scores")).to_have_text(scores)
    button(page, "Save the model").click()
    expect(page.locator("#fit-saved")).to_contain_text("tuned.json")


def test_a_hung_server_shows_saving_and_one_that_is_back_no_complaint(editing, tmp_path):
    page, place, path, server = editing()
    stroke(page)
    server.process.send_signal(signal.SIGSTOP)
    press(page, "Control+s")
    page.mouse.move(*place.at(99, 99))
    page.mouse.wheel(0, 50)  # a redraw must not wipe the word
    expect(page.locator("#offline")).to_be_visible()
    expect(page.locator("#photo-state")).to_have_text("Saving…")
    server.process.kill()
    expect(page.locator("#photo-notes")).to_contain_text("does not answer")
    with serving(tmp_path):
        expect(page.locator("#photo-notes")).to_contain_text("the server is back")
        expect(page.get_by_text("does not answer")).to_be_hidden()
        assert saved(page, path)[20, 40]


@pytest.mark.parametrize("cause", ["File too large", "masks/a.png: cannot"])
def test_a_full_disk_or_a_blocked_folder_loses_nothing(visit, tmp_path, cause):
    save(tmp_path / "a.png", np.zeros((*SHAPE, 3), np.uint8))
    page, server = visit(tmp_path)
    edit(page, "a.png")
    stroke(page)
    shown, limits = green(page, SHAPE), resource.getrlimit(resource.RLIMIT_FSIZE)
    if cause == "File too large":
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (50, limits[1]))
    else:  # permissions would not stop root
        (tmp_path / "masks").touch()
    press(page, "Enter")
    expect(page.locator("#photo-notes")).to_contain_text(cause)
    expect(page.locator("#photo-state")).to_have_text("Not saved")
    assert tree(tmp_path).keys() <= {"a.png", "masks"}
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, limits)
    if (tmp_path / "masks").is_file():
        (tmp_path / "masks").unlink()
    assert_array_equal(saved(page, tmp_path / "masks/a.png"), shown)


def test_a_failed_download_is_explained_and_changes_nothing(editing, tmp_path_factory, monkeypatch):
    with socket.socket() as silent:  # ours, and not listening
        silent.bind(("127.0.0.1", 0))
        monkeypatch.setenv("HF_ENDPOINT", f"http://127.0.0.1:{silent.getsockname()[1]}")
        monkeypatch.setenv("HF_HUB_CACHE", str(tmp_path_factory.mktemp("hub")))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("SKINSEG_ENCODER", raising=False)
        page, _, path, _ = editing()
        stroke(page)
        shown = green(page, SHAPE)
        press(page, "g")
        expect(page.locator("#photo-notes")).to_contain_text("could not be downloaded")
    assert_array_equal(saved(page, path), shown)
