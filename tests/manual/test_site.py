"""The site that `make docs` built works from its folder, with no network."""

import os
import re
from pathlib import Path

import pytest
from selenium.webdriver.support.wait import WebDriverWait

SITE = Path(__file__).parents[2] / "site"


@pytest.fixture(autouse=True)
def built():
    if not (SITE / "index.html").exists():
        assert not os.environ.get("CI"), "CI must build the site"
        pytest.skip("needs `make docs`")


def test_no_page_loads_anything_from_outside():
    outside = r"""<(?:script|link|img|iframe)\b[^>]*\b(?:src|href)=["']?(?:https?:)?//[^>]*"""
    pages = "".join(page.read_text("utf-8") for page in SITE.rglob("*.html"))
    assert re.findall(outside, pages) == []


def test_a_search_leads_to_an_option_that_is_added_at_run_time(browser):
    browser.set_window_size(1400, 900)
    browser.get((SITE / "index.html").as_uri())
    browser.find_element("name", "query").send_keys("soft_design")
    link = ".md-search-result__link[href$='#bayesabc.infer(soft_design)']"
    found = WebDriverWait(browser, 60).until(lambda _: browser.find_element("css selector", link))
    assert "flanks" in found.get_attribute("textContent")
