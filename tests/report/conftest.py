import os
import shutil

import pytest

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
# The browser is to ask nothing of any host, for the page or for itself.
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]


@pytest.fixture(scope="module")
def browser():
    path = os.environ.get("LINEPACK_BROWSER") or next(filter(None, map(shutil.which, BROWSERS)), "")
    if not path:
        pytest.skip("needs Chromium or Chrome: put it on the PATH, or its path in LINEPACK_BROWSER")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=FLAGS)


@pytest.fixture
def visit(browser):
    """Open a file with no network. Any complaint, dialog or other request fails the test."""
    context, troubles = browser.new_context(offline=True), []

    def visit(file):
        page, address = context.new_page(), file.as_uri()
        page.on("console", lambda message: troubles.append(message.text))
        page.on("pageerror", troubles.append)
        page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda each: each.url == address or troubles.append(each.url))
        page.goto(address)
        return page

    yield visit
    context.close()
    assert troubles == []
