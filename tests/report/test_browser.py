"""The pages as a reader's browser shows them."""

import shutil

import pytest

from cuffless.report.overview import write_overview


@pytest.fixture
def page(browser):
    """A tab without scripts or network, which must end with no error and with nothing fetched."""
    context = browser.new_context(
        java_script_enabled=False, offline=True, viewport={"width": 1200, "height": 800}
    )
    tab, trouble = context.new_page(), []
    tab.on("console", lambda message: trouble.append(message.text))
    tab.on("request", lambda request: request.is_navigation_request() or trouble.append(request.url))
    yield tab
    context.close()
    assert [text for text in trouble if not text.startswith("data:")] == []


def overflows(page, selector):
    return page.eval_on_selector_all(
        selector, "all => all.some(one => one.scrollWidth > one.clientWidth + 1)"
    )


def test_the_report(page, written, awkward_names, tmp_path):
    page.goto(shutil.copy(written / "report.html", tmp_path / "alone.html").as_uri())
    answer = page.locator(".answer .lead").first
    assert "interpolating the training pressures in time does better" in answer.inner_text()
    assert answer.bounding_box()["y"] < 400
    assert page.locator(".simulated").is_visible()
    assert page.inner_text("h1") == "<script>alert(1)</script>"

    sources = page.locator("#side-by-side tbody").first.locator("th[scope=row]").all_inner_texts()
    assert [text.split("\n")[0] for text in sources if "paper's model" not in text] == [
        "The paper",
        "Ours, published",
        "Best baseline",
        "Ours, strict",
        "Best baseline",
    ]
    widths = page.eval_on_selector_all("img", "images => images.map(image => image.naturalWidth)")
    assert len(widths) == 11
    assert min(widths) > 300
    for link in page.locator("nav a").all():
        assert page.locator(link.get_attribute("href")).count() == 1

    page.get_by_text("Table of errors by subject").click()
    assert set(awkward_names[:4]) <= set(page.locator("#errors td:first-child").all_inner_texts())
    assert page.locator("script, i, u, td > b:text-is('x')").count() == 0
    assert "used 1 of 2 records, and 50 of the 200 beats found (25%)" in page.inner_text("#data")

    assert page.locator("#coverage tbody tr").first.inner_text().split()[-5] == "18.0"

    assert not overflows(page, "html, .scroll")
    page.set_viewport_size({"width": 380, "height": 700})
    assert not overflows(page, "html")


def test_the_overview_leads_to_each_report(page, written):
    write_overview([written], written.parent / "overview.html", {"<i>he2016</i>": "Too short."})
    page.goto((written.parent / "overview.html").as_uri())
    assert "<i>he2016</i>: Too short." in page.inner_text("#skipped")
    assert page.eval_on_selector("img", "image => image.naturalWidth") > 300
    assert not overflows(page, "html, .scroll")
    page.get_by_role("link", name="full report").click()
    assert page.inner_text("h1") == "<script>alert(1)</script>"
