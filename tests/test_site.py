"""The site that `make docs` builds is whole, and works from a folder without a network."""

import re
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from playwright.sync_api import expect

import phasetype as ph

SITE = Path(__file__).parents[1] / "build/site"
pytestmark = [
    pytest.mark.no_kernels,
    pytest.mark.skipif(not SITE.exists(), reason="`make docs` has not built the site"),
]


@pytest.fixture(scope="module")
def pages():
    return {page: page.read_text() for page in SITE.rglob("*.html")}


def test_every_link_within_the_site_leads_somewhere_and_nothing_loads_from_outside(pages):
    anchors = {page: {"", *re.findall(r' id="(.*?)"', text)} for page, text in pages.items()}
    for page, text in pages.items():
        for tag, link in re.findall(r'<(\w+)\b[^>]*? (?:href|src)="(.*?)"', text):
            address = urlsplit(link)
            if address.netloc:
                assert tag == "a", f"{page} loads {link}"
                continue
            target = (page.parent / unquote(address.path)).resolve() if address.path else page
            assert target.exists(), f"{page}: {link}"
            assert unquote(address.fragment) in anchors.get(target, {""}), f"{page}: {link}"


def test_every_public_name_has_its_entry(pages):
    entries = set(re.findall(r' id="phasetype\.([\w.]+)"', "".join(pages.values())))
    assert set(ph.__all__) - entries == {"datasets", "plots"}
    assert {"PhaseType.residual", "Queue.waiting_time", "plots.tail", "bayes.Band"} <= entries


def test_a_search_leads_to_a_typeset_formula(browser):
    with browser.new_context() as context:
        page, requests = context.new_page(), []
        page.on("request", lambda request: requests.append(request.url))
        page.goto((SITE / "index.html").as_uri())
        page.get_by_placeholder("Search").fill("tvar")
        page.keyboard.press("Enter")
        page.get_by_role("link", name="phasetype.PhaseType.tvar").click()
        expect(page.locator("[id='phasetype.PhaseType.tvar'] + dd math").first).to_be_visible()
    assert [url for url in requests if not url.startswith("file:")] == []
