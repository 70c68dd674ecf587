"""Random runs of a person's actions. What is saved was shown, and nothing vanishes unasked."""

import random

import numpy as np
import pytest
from helpers import pixels, save, scene
from numpy.testing import assert_array_equal
from playwright.sync_api import expect
from review.browsing import button, drag, edit, geometry, green, loop, press

pytestmark = pytest.mark.slow

SHAPE, NAMES, STEPS = (48, 64), ("a.png", "b.png"), 70
AT_REST = """() => !document.querySelector("#stage.working") && !window.requests &&
    (document.getElementById("editor").hidden || document.getElementById("stage-state").hidden) &&
    !document.getElementById("photo-state").textContent.endsWith("…")"""
COUNT_REQUESTS = """window.requests = 0;
    const plain = fetch;
    window.fetch = (...given) =>
        (requests++, plain(...given).finally(() => setTimeout(() => requests--, 30)));"""


class Person:
    def __init__(self, page, folder, seed):
        self.page, self.masks, self.random = page, folder / "masks", random.Random(seed)
        self.known = {}  # each photo's mask as it was last shown, if it is saved
        self.saves = 0

    def rest(self):
        self.page.wait_for_function(AT_REST)
        if self.page.locator("#gallery").is_visible():
            edit(self.page, self.random.choice(NAMES))
            self.page.wait_for_function(AT_REST)

    def text(self, name):
        return self.page.locator(name).text_content()

    def point(self):
        return geometry(self.page, SHAPE).at(self.random.uniform(0, 64), self.random.uniform(0, 48))

    def stroke(self):
        press(self.page, self.random.choice("be"))
        drag(self.page, self.point(), self.point())

    def loop(self):
        press(self.page, "l")
        loop(self.page, *self.point(), self.random.choice([5, 9, 60]))

    def corners(self):
        press(self.page, "l")
        for _ in range(self.random.randint(1, 4)):
            self.page.mouse.click(*self.point())

    def click(self):
        press(self.page, self.random.choice("rx"))
        self.page.mouse.click(*self.point())

    def key(self):
        press(self.page, self.random.choice(["Control+z", "Control+z", "Control+y", *"m,.d"]))

    def accept(self):
        shown, name = green(self.page, SHAPE), self.text("#photo-name")
        has_outline = self.page.locator("#lasso").is_visible()
        self.page.evaluate("performance.now = ((at) => () => at)(performance.now() + 1000)")
        if self.random.random() < 0.5:
            button(self.page, "Accept and next").click()
        else:
            press(self.page, "Control+s")
        if not has_outline:
            self.known[name], self.saves = shown, self.saves + 1

    def take_back(self):
        if (name := self.text("#photo-name")) not in self.known:
            return
        unsaved = self.text("#photo-state") == "Not saved"
        if unsaved and self.page.locator("#lasso").is_visible():
            return
        press(self.page, "u")
        if unsaved:
            button(self.page, "Take it back").click()
        expect(self.page.locator("#photo-state")).to_have_text("Draft")
        gone, backups = self.known.pop(name), self.masks.glob(f"{name}.*.bak")
        assert any(np.array_equal(pixels(path) > 0, gone) for path in backups)

    def reload(self):
        shown, asked = green(self.page, SHAPE), []
        unsaved = self.text("#photo-state") == "Not saved"
        self.page.on("dialog", listener := lambda dialog: (asked.append(1), dialog.accept()))
        self.page.reload()
        self.page.remove_listener("dialog", listener)
        expect(self.page.locator("#facts")).not_to_be_empty()
        assert bool(asked) == unsaved
        assert_array_equal(green(self.page, SHAPE), shown)

    def leave(self):
        if self.page.locator("#lasso").is_visible():
            return press(self.page, "Enter")
        shown, name = green(self.page, SHAPE), self.text("#photo-name")
        unsaved = self.text("#photo-state") == "Not saved"
        press(self.page, "Escape")
        if unsaved:
            answer = self.random.choice(["Discard", "Keep editing", "Accept and save"])
            button(self.page, answer).click()
            self.known |= {name: shown} if answer == "Accept and save" else {}
        if not unsaved or answer != "Keep editing":
            expect(self.page.locator("#gallery")).to_be_visible()


@pytest.mark.parametrize("seed", [1, 2])
def test_a_random_run(visit, tmp_path, seed):
    for number, name in enumerate(NAMES):
        save(tmp_path / name, scene(number)[0])
    page, _ = visit(tmp_path)
    page.add_init_script(COUNT_REQUESTS)
    page.reload()
    edit(page, NAMES[0])
    person = Person(page, tmp_path, seed)
    actions = "stroke loop corners click key key accept accept take_back reload leave"
    for action in person.random.choices(actions.split(), k=STEPS):
        getattr(person, action)()
        person.rest()
        on_disk = {path.name: pixels(path) > 0 for path in person.masks.glob("*.png")}
        np.testing.assert_equal(on_disk, person.known, f"after {action}")
    assert person.saves >= 3
