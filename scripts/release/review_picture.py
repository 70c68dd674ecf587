"""Make docs/review.jpg: sample photos, joined as a group, in the page that checks redactions."""

import tempfile
from pathlib import Path

from PIL import Image

from scripts.benchmarks.review_browser import chromium, review
from scripts.model.shared_data import PROJECT

# Each with the part of it that is shown.
PHOTOS = {
    "woman_in_white.jpg": (160, 0, 560, 640),
    "astronaut.jpg": (80, 0, 380, 480),
    "grace_hopper.jpg": (80, 0, 455, 600),
}
PANEL = (300, 480)


def main() -> None:
    group = Image.new("RGB", (len(PHOTOS) * PANEL[0], PANEL[1]))
    for place, (name, part) in enumerate(PHOTOS.items()):
        photo = Image.open(PROJECT / "sample_images" / name).convert("RGB")
        group.paste(photo.resize(PANEL, box=part), (place * PANEL[0], 0))
    with tempfile.TemporaryDirectory() as work, chromium() as browser:
        (folder := Path(work, "my-photos")).mkdir()
        group.save(folder / "speakers.jpg", quality=95)
        with review(folder) as (address, _):
            page = browser.new_page(viewport={"width": 1200, "height": 680})
            page.goto(f"{address}?redactions")
            page.click(".tile.draft")
            page.wait_for_selector("#stage-state[hidden]", state="attached")
            page.mouse.click(470, 250)
            page.wait_for_selector("#kept .crop")
            page.wait_for_timeout(1000)
            page.screenshot(path=PROJECT / "docs/review.jpg", quality=88)


if __name__ == "__main__":
    main()
