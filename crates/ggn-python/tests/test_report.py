"""The report, in a real browser."""

import shutil
import subprocess
from pathlib import Path

import ggn
import pytest

playwright = pytest.importorskip("playwright.sync_api")
NAME = "</script><img/src=x/onerror=alert(1)>&amp;"


@pytest.fixture
def page():
    """It fails the test if the page loads anything else, opens a dialog or has an error."""
    if not (chromium := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("there is no chromium on the PATH")
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=chromium).new_page()
        mishaps = []
        page.on("request", lambda request: request.is_navigation_request() or mishaps.append(request.url))
        page.on("console", lambda message: message.type != "error" or mishaps.append(message.text))
        page.on("pageerror", mishaps.append)
        page.on("dialog", lambda dialog: (mishaps.append(dialog.message), dialog.dismiss()))
        yield page
        assert not mishaps


def write_model(hours, cap="cap"):
    """Every hour needs 2, and the cap allows one less than all of that."""
    needs = [f"need[{t}]" for t in range(hours)]
    lines = ["NAME", "ROWS", " N cost", f" L {cap}", *(f" G {need}" for need in needs), "COLUMNS"]
    lines += [f" x[{t}] {need} 1 {cap} 1" for t, need in enumerate(needs)]
    lines += ["RHS", f" rhs {cap} {2 * hours - 1}", *(f" rhs {need} 2" for need in needs), "BOUNDS"]
    Path("m.mps").write_text("\n".join([*lines, *(f" FR b x[{t}]" for t in range(hours)), "ENDATA\n"]))


def test_the_page_shows_names_as_text_and_filters_its_members(page):
    write_model(300, NAME)
    subprocess.run(["ggn", "explain", "m.mps", "--report", "r.html"], check=True)
    page.goto(Path("r.html").resolve().as_uri())
    assert "conflict of 301 constraints" in page.inner_text(".verdict")
    assert page.locator(".families td button").all_inner_texts() == [NAME, "need[*]"]
    assert (
        page.locator("img").count() == 0 and page.locator(".families svg path").bounding_box()["width"] > 100
    )
    cards = page.locator("article")
    assert [cards.nth(k).bounding_box()["y"] for k in range(2)] == [cards.first.bounding_box()["y"]] * 2
    assert page.inner_text("#count") == "301 of 301" and page.inner_text("#rows td") == NAME
    page.click("#more")
    assert page.locator("#rows tr").count() == 301
    page.fill("#filter", "NEED[29 >=")
    assert page.inner_text("#count") == "11 of 301"
    page.fill("#filter", "")
    page.click("text='need[*]'")
    assert page.inner_text("#count") == "300 of 301"


def test_a_hundred_thousand_members_are_data_and_not_rows(page):
    write_model(100_000)
    ggn.explain_file("m.mps").report("r.html")
    page.goto(Path("r.html").resolve().as_uri())
    assert page.inner_text("#count") == "100001 of 100001" and page.locator("*").count() < 2000
    page.fill("#filter", "need[99999]")
    assert page.locator("#rows td").all_inner_texts()[::2] == ["need[99999]", "x[99999] >= 2"]


def test_a_notebook_shows_the_same_page_in_a_frame(page):
    write_model(30, NAME)
    page.set_content(
        ggn.repair_file("m.mps", relax="<*")._repr_html_() + ggn.explain_file("m.mps")._repr_html_()
    )
    repair, explanation = (page.frame_locator("iframe").nth(k) for k in range(2))
    assert f"{NAME}: too high by 1, so 59 -> 60" in repair.locator("article").inner_text()
    playwright.expect(explanation.locator("#count")).to_have_text("31 of 31")
    assert ggn.solve(lambda x: x - 1, [0])._repr_html_() is None
