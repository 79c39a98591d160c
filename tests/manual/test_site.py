"""The site that `make docs` built works from its folder, with no network."""

import os
import re
from pathlib import Path

import pytest
from selenium.webdriver import ActionChains
from selenium.webdriver.support.wait import WebDriverWait

SITE = Path(__file__).parents[2] / "site"
# The search lies in a shadow root, which a plain selector does not enter.
IN_SEARCH = """return [...document.body.children]
    .map(each => each.shadowRoot?.querySelector(arguments[0])).find(Boolean)"""


@pytest.fixture(autouse=True)
def built():
    if not (SITE / "index.html").exists():
        assert not os.environ.get("CI"), "CI must build the site"
        pytest.skip("needs `make docs`")


def test_no_page_loads_anything_from_outside():
    outside = r"""<(?:script|link|img|iframe)\b[^>]*\b(?:src|href)=["']?(?:https?:)?//[^>]*"""
    pages = "".join(page.read_text("utf-8") for page in SITE.rglob("*.html"))
    assert re.findall(outside, pages) == []


def test_the_readme_is_the_front_page():
    assert "When another tool is better" in (SITE / "index.html").read_text("utf-8")


def test_a_search_leads_to_an_option_that_is_added_at_run_time(browser):
    browser.set_window_size(1400, 900)
    browser.get((SITE / "index.html").as_uri())
    browser.find_element("css selector", ".md-search__button").click()
    wait = WebDriverWait(browser, 60)
    wait.until(lambda _: browser.execute_script(IN_SEARCH, "input:focus"))
    ActionChains(browser).send_keys("soft_design").perform()
    link = "a[href$='#bayesabc.infer(soft_design)']"
    found = wait.until(lambda _: browser.execute_script(IN_SEARCH, link))
    assert "flanks" in found.get_attribute("textContent")
