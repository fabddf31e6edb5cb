import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.report.browser import Tab

QUIET = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
]


@pytest.fixture(scope="package")
def one_tab(tmp_path_factory):
    """One tab for all the tests, since a new one costs seconds."""
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        stop = pytest.fail if os.environ.get("HARQ_REQUIRE_BROWSER") else pytest.skip
        stop("there is no browser: install chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=QUIET)
        yield Tab(browser.new_page(), tmp_path_factory.mktemp("pages"))


@pytest.fixture
def tab(one_tab):
    """Afterwards, nothing may have gone wrong or been fetched."""
    one_tab.trouble.clear()
    yield one_tab
    one_tab.page.evaluate("0")  # delivers the events that are still on their way
    assert not one_tab.trouble
