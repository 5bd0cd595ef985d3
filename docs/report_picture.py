"""Makes report.png: the top of the demo's report, as a browser shows it.

Run `make demo`, and then `python docs/report_picture.py`. It needs the `dev` extra and Chromium.
"""

import shutil
from pathlib import Path

from playwright.sync_api import sync_playwright

DOCS = Path(__file__).resolve().parent
REPORT = DOCS.parent / "rolandic-demo" / "report.html"
WIDTH_PX = 1100


def main() -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": WIDTH_PX, "height": 600})
        page.goto(REPORT.as_uri())
        verdict = page.locator("#verdict").bounding_box()
        assert verdict
        page.set_viewport_size(
            {"width": WIDTH_PX, "height": round(verdict["y"] + verdict["height"]) + 12}
        )
        page.screenshot(path=DOCS / "report.png")


if __name__ == "__main__":
    main()
