"""The page on a phone's screen, used with fingers."""

import time

import pytest
from helpers import pixels, save, scene
from numpy.testing import assert_array_equal
from playwright.sync_api import expect
from review.browsing import PHONE, button, check_stroke, drawn_pixels, geometry, opened

pytestmark = pytest.mark.slow

LONG_NAME = f"{'a-long-name-' * 8}0042.png"


def touch(page, *steps):
    """Each step has the places of the fingers that are down."""
    session, count, began = page.context.new_cdp_session(page), 0, time.time()
    for at, places in enumerate([*steps, []]):
        kind = "End" if not places else "Start" if len(places) > count else "Move"
        points = [{"x": x, "y": y, "id": id} for id, (x, y) in enumerate(places)]
        event = {"type": f"touch{kind}", "touchPoints": points, "timestamp": began + at / 50}
        session.send("Input.dispatchTouchEvent", event)
        count = len(places)


def test_a_finger_paints_two_zoom_and_all_fits_a_phone(visit, tmp_path, squares):
    path = tmp_path / "a_mask.png"
    before = pixels(path) > 0
    save(tmp_path / LONG_NAME, scene(0)[0])
    page, _ = visit(tmp_path, **PHONE)
    end = page.get_by_text("0042.png")
    expect(end).to_be_in_viewport(ratio=1)
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    page.locator("#tiles").get_by_text("a.png", exact=True).tap()
    opened(page, "a.png")
    for size in ({"width": 667, "height": 375}, PHONE["viewport"]):
        page.set_viewport_size(size)
        for control in page.locator(
            "#tool label:visible, #photo-bar button, #size, #sensitivity"
        ).all():
            expect(control).to_be_in_viewport(ratio=0.99)
        assert page.locator("#stage").bounding_box()["height"] > size["height"] / 2

    place = geometry(page, squares.shape)
    touch(page, [place.at(30, 30)], [place.at(60, 35)], [place.at(90, 40)])
    zoom = page.locator("#facts").text_content()
    one, slipped, other = place.at(140, 160), place.at(150, 160), place.at(200, 160)
    touch(page, [one], [slipped], [slipped, other], [slipped, place.at(280, 160)])
    expect(page.locator("#facts")).not_to_have_text(zoom)
    page.get_by_role("button", name="Accept and next").tap()
    expect(page.locator("#editor")).to_be_hidden()
    painted = pixels(path) > 0
    check_stroke(painted, before, (30, 30), (90, 40), 16 / place.scale, True)

    page.locator("#tiles").get_by_text("a.png", exact=True).tap()
    opened(page, "a.png")
    page.get_by_label("Remove a patch").tap()
    page.touchscreen.tap(*geometry(page, squares.shape).at(60, 35))
    page.get_by_role("button", name="Accept and next").tap()
    expect(page.locator("#editor")).to_be_hidden()
    assert_array_equal(pixels(path) > 0, before)


def test_an_outline_has_close_and_cancel(visit, tmp_path, squares):
    page, _ = visit(tmp_path, **PHONE)
    page.locator(".tile").tap()
    opened(page, "a.png")
    page.get_by_label("Lasso").tap()
    place, before = geometry(page, squares.shape), drawn_pixels(page)
    for name in ("Cancel", "Close the outline"):
        assert drawn_pixels(page) == before
        for corner in [(20, 20), (90, 20), (20, 90)]:
            page.touchscreen.tap(*place.at(*corner))
        button(page, name).tap()
        expect(page.locator("#lasso")).to_be_hidden()
    assert drawn_pixels(page) - before == pytest.approx(70 * 35 * place.scale**2, rel=0.1)


@pytest.mark.parametrize("flags", [(), ("--redact",)])
def test_photos_keep_their_room_and_targets_their_size(visit, tmp_path, flags):
    for number in range(12):
        save(tmp_path / f"IMG_{number}.png", scene(number)[0])
    (tmp_path / "skinseg-export").mkdir()
    (tmp_path / "skinseg-export/.unfinished").write_text("redacted")  # for a banner
    page, _ = visit(tmp_path, *flags, **PHONE)
    expect(page.locator("#task")).to_be_visible()
    page.locator("#order").select_option("By name")
    expect(page.locator(".tile .name")).to_have_text([f"IMG_{n}.png" for n in range(12)])
    assert page.locator("#tiles").bounding_box()["y"] < 667 * 0.56
    page.mouse.wheel(0, 500)
    page.wait_for_function(
        "() => document.getElementById('tiles').getBoundingClientRect().top <= 0"
    )
    small = """() => [...document.querySelectorAll("button, select, input:not([type=checkbox])")]
        .filter((one) => one.checkVisibility())
        .map((one) => one.closest(".choices label") ?? one)
        .map((one) => [one.outerHTML, one.getBoundingClientRect()])
        .filter(([, box]) => Math.min(box.width, box.height) < 44).map(([html]) => html)"""
    assert page.evaluate(small) == []
    page.locator(".tile").nth(4).tap()
    opened(page, "IMG_4.png")
    assert page.evaluate(small) == []
    assert page.locator("#stage").bounding_box()["height"] > 667 * 0.4
    assert page.evaluate("document.documentElement.scrollWidth") == 375
