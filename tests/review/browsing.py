"""Using the page as a person does."""

import base64
import io
from types import SimpleNamespace

import numpy as np
from helpers import pixels
from playwright.sync_api import expect

PATIENCE = 60_000  # milliseconds, for a busy machine
PHONE = {"viewport": {"width": 375, "height": 667}, "has_touch": True, "is_mobile": True}
MARGIN = 14  # around the whole photo, on the stage
expect.set_options(timeout=PATIENCE)


def edit(page, name):
    page.locator(".tile").filter(has=page.get_by_text(name, exact=True)).click()
    opened(page, name)


def opened(page, name):
    expect(page.locator("#photo-name")).to_have_text(name)
    expect(page.locator("#stage-state")).to_be_hidden()


def geometry(page, shape):
    """Where the whole photo is on the screen."""
    box = page.locator("#stage").bounding_box()
    size, room = np.array(shape[1::-1]), np.array([box["width"], box["height"]])
    scale = ((room - 2 * MARGIN) / size).min()
    corner = [box["x"], box["y"]] + (room - scale * size) / 2
    return SimpleNamespace(
        scale=scale, at=lambda x, y: (corner + scale * np.array([x, y])).tolist()
    )


def drag(page, start, end, button="left"):
    page.mouse.move(*start)
    page.mouse.down(button=button)
    page.mouse.move(*end, steps=3)
    page.mouse.up(button=button)


def loop(page, x, y, radius):
    """Drag once around a point of the screen."""
    points = [(x + radius * np.cos(a), y + radius * np.sin(a)) for a in np.linspace(0, 6.2, 16)]
    page.mouse.move(*points[0])
    page.mouse.down()
    for point in points[1:]:
        page.mouse.move(*point)
    page.mouse.up()


def button(page, name):
    return page.get_by_role("button", name=name)


def press(page, keys):
    for key in keys.split():
        page.keyboard.press(key)


def saved(page, path):
    """Accept, and stay."""
    with page.expect_response(lambda response: response.request.method == "PUT"):
        page.keyboard.press("Control+s")
    expect(page.locator("#photo-state")).to_have_text("Reviewed")
    return pixels(path) > 0


def check_stroke(found, before, start, end, radius, value):
    """To within a pixel of the line's edge, it is `value`, and all else is as before."""
    start, way = np.array(start), np.subtract(end, start)
    centres = np.dstack(np.indices(found.shape)[::-1]) + 0.5 - start
    along = (centres @ way / (way @ way)).clip(0, 1)
    distance = np.linalg.norm(centres - along[..., None] * way, axis=2)
    inside, outside = distance < radius - 1, distance > radius + 1
    assert (before[inside] != value).any()
    assert (found[inside] == value).all()
    np.testing.assert_array_equal(found[outside], before[outside])


def finish_frame(page):
    """A frame's callbacks run before its resize observers, so only the next sees its picture."""
    for _ in range(2):
        page.evaluate("() => new Promise(requestAnimationFrame)")


def drawn_pixels(page):
    finish_frame(page)
    return page.evaluate("""() => {
        const canvas = document.getElementById("mask-layer");
        const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
        return new Uint32Array(data.buffer).filter(Boolean).length;
    }""")


def on_screen(page, shape, layer="mask-layer"):
    """A canvas's RGBA at the centre of each of the photo's pixels, with the whole photo shown."""
    finish_frame(page)
    address = page.evaluate("(id) => document.getElementById(id).toDataURL()", layer)
    canvas = pixels(io.BytesIO(base64.b64decode(address.partition(",")[2])))
    box, place = page.locator("#stage").bounding_box(), geometry(page, shape)
    left, top = np.subtract(place.at(0, 0), (box["x"], box["y"]))
    rows = (top + (np.arange(shape[0]) + 0.5) * place.scale) * len(canvas) / box["height"]
    columns = (left + (np.arange(shape[1]) + 0.5) * place.scale) * canvas.shape[1] / box["width"]
    return canvas[np.ix_(rows.astype(int), columns.astype(int))]


def green(page, shape):
    return on_screen(page, shape)[..., 3] > 0
