"""Headless Chromium for tests of pages. Import both fixtures into the test's module."""

import shutil

import pytest
from playwright.sync_api import sync_playwright

PHONE = {"width": 375, "height": 740}
LAPTOP = {"width": 1280, "height": 800}

_OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        pytest.skip("chromium is not installed")
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path, args=_OFFLINE)
        yield chromium
        chromium.close()


@pytest.fixture
def open_page(browser):
    """Open a URL. A script error, or a request to anywhere but this machine, fails the test."""
    pages, faults = [], []

    def check_request(request):
        if not request.url.startswith(("file:", "data:", "http://127.0.0.1:")):
            faults.append(f"asked for {request.url}")

    def open_url(url, viewport=LAPTOP, **settings):
        page = browser.new_page(viewport=viewport, **settings)
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", check_request)
        pages.append(page)
        page.goto(url)
        return page

    yield open_url
    for page in pages:
        page.close()
    assert faults == []


def overflows_sideways(page):
    return page.evaluate("document.documentElement.scrollWidth > window.innerWidth")
