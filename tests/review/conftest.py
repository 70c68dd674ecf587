import contextlib
import os
import shutil

import numpy as np
import pytest
from helpers import save
from playwright.sync_api import sync_playwright
from review.browsing import PATIENCE
from review.serving import serving

from skinseg.datasets.masks import MaskStyle
from skinseg.review.folder import open_folder
from skinseg.review.session import Session


@pytest.fixture(scope="module")
def browser():
    if not (path := shutil.which("chromium")):
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop("needs chromium on PATH")
    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
        yield playwright.chromium.launch(executable_path=path, args=flags)


@pytest.fixture
def visit(browser):
    """Serve a folder and open its page. A script error or a request elsewhere fails the test."""
    faults = []
    with contextlib.ExitStack() as stack:

        def open_page(folder, *arguments, **device):
            server = stack.enter_context(serving(folder, *arguments))
            device = {"viewport": {"width": 1100, "height": 700}} | device
            context = stack.enter_context(browser.new_context(**device))
            context.set_default_timeout(PATIENCE)
            context.on("weberror", lambda error: faults.append(error.error))
            context.on(
                "request", lambda r: r.url.startswith(server.address) or faults.append(r.url)
            )
            page = context.new_page()
            page.goto(server.address)
            return page, server

        yield open_page
    assert not faults


@pytest.fixture
def squares(tmp_path):
    """Two squares of one colour on another, and a label that marks only a part of the first."""
    areas = np.zeros((200, 300), np.uint8)
    areas[60:140, 110:190], areas[20:60, 230:280] = 1, 2
    save(tmp_path / "a.png", np.where(areas[..., None], (200, 140, 110), 60).astype(np.uint8))
    save(tmp_path / "a_mask.png", (areas == 1) & (np.arange(300) < 130))
    return areas


@pytest.fixture
def start(request):
    def open_session(root, style=None, model=None):
        session = Session(open_folder(root, None, style or MaskStyle(), 100), model)
        request.addfinalizer(session.close)
        return session

    return open_session
