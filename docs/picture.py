"""Take a picture of a page that roofnet wrote: `picture.py PAGE.html PICTURE.png`."""

import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

# These keep Chromium off the network.
FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]

with sync_playwright() as playwright:
    browser = playwright.chromium.launch(
        executable_path=shutil.which("chromium"), args=[*FLAGS, "--enable-unsafe-swiftshader"]
    )
    page = browser.new_page(offline=True, viewport={"width": 1480, "height": 830}, device_scale_factor=1.5)
    page.goto(Path(sys.argv[1]).resolve().as_uri())
    page.wait_for_selector("body[aria-busy=false]")
    page.screenshot(path=sys.argv[2])
