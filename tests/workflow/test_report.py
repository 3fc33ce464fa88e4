import os
import re
import shutil
from urllib.parse import unquote

import pytest
from playwright.sync_api import sync_playwright


@pytest.fixture(scope="module")
def browser():
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if chromium is None:
        missing = pytest.fail if os.environ.get("HERBIVORY_NEEDS_BROWSER") else pytest.skip
        missing("the report was NOT opened in a browser: Chromium is missing")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture(params=[1280, 360], ids=["desktop", "phone"])
def page(request, browser, full):
    """The report, with the network off. It must ask for nothing and raise nothing."""
    page = browser.new_page(viewport={"width": request.param, "height": 800}, offline=True)
    address, seen = (full / "results/report.html").as_uri(), []
    page.on("request", lambda request: seen.append(request.url))
    page.on("pageerror", seen.append)
    page.goto(address)
    yield page
    assert seen == [address]
    page.close()


def test_it_is_whole_and_fits_the_screen(page, full, claims):
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert page.locator("figure").count() == len(list((full / "results").rglob("*.png")))
    assert page.locator("[data-verdict]").count() == len(claims)
    assert page.locator("#lewis1994 .equations img").count() == 2
    for link in page.eval_on_selector_all("a", "links => links.map(link => link.getAttribute('href'))"):
        assert (
            page.locator(link).count() == 1
            if link[0] == "#"
            else (full / "results" / unquote(link)).is_file()
        )


def test_claims_can_be_filtered(page, claims):
    for wanted in ("reproduced", "explained"):
        page.focus(f"#sun2014 button[data-show={wanted}]")
        page.keyboard.press("Enter")
        shown = page.locator("#sun2014 [data-verdict]:visible .badge").all_inner_texts()
        assert shown == [verdict for verdict in claims.verdict["sun2014"] if verdict == wanted]
    page.click("#findings a[href^='#sun2014']")
    assert page.locator(".claim:target").is_visible()


def test_it_opens_with_pictures_and_speaks_in_words(page):
    assert page.locator("img").first.bounding_box()["y"] < 500
    assert page.locator(".exhibit:has(#sun2014-stable_in_space) figure").count() == 1
    findings = " ".join(page.locator(".claim dd").all_text_contents())
    assert not re.search(r"[a-z]_[a-z]{2}|\b(nan|inf|infinite)\b|\de-\d|[<>] -?\d|\d\.\d{9}", findings)


def test_print_unfolds_everything(page):
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator("[data-verdict]:visible").count() == page.locator("[data-verdict]").count()


def test_users_text_stays_text(page):
    assert "<script>document.title = 1</script> $x^{ & <b>bold</b>" in page.inner_text("#sweeps figcaption")
    assert page.title() != "1"


def test_snakemakes_own_report(study):
    study.run("snakemake", "--report", "own.html")
    assert "figure.png" in (study / "own.html").read_text(encoding="utf-8")


def test_the_run_in_the_plane_plays(page):
    animation = page.locator("#sun2014 .animation img")
    animation.scroll_into_view_if_needed()
    first = animation.screenshot()
    page.wait_for_timeout(500)
    assert animation.screenshot() != first
