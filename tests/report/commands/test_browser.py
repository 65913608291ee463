"""The page in a real Chromium."""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright
from support import ROOT, harness

LUMINANCE = """node => {
  const light = colour => colour.match(/[\\d.]+/g).slice(0, 3).map(value => value / 255)
    .map(v => v <= .04045 ? v / 12.92 : ((v + .055) / 1.055) ** 2.4)
    .reduce((sum, v, i) => sum + v * [.2126, .7152, .0722][i], 0);
  const style = getComputedStyle(node);
  return [light(style.color), light(style.backgroundColor)];
}"""

BROKEN_NAMES = """() => {
  const broken = [], walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  for (let node; (node = walker.nextNode()); ) {
    if (node.parentElement.closest("svg, script, .hash")) continue;
    const inCode = node.parentElement.closest("code, pre, h1, summary > b");
    for (const name of node.data.matchAll(inCode ? /'[a-z ,]+'|[\\w:-]*\\w/g : /\\w+/g)) {
      const range = new Range();
      range.setStart(node, name.index);
      range.setEnd(node, name.index + name[0].length);
      if (new Set([...range.getClientRects()].map(box => box.top)).size > 1) broken.push(name[0]);
    }
  }
  return broken;
}"""
CUT_OFF = """() => [...document.querySelectorAll("body *:not(.scroll, svg, svg *)")]
  .filter(node => getComputedStyle(node).overflowX != "visible")
  .filter(node => node.scrollWidth > node.clientWidth + 1).map(node => node.innerText)"""
TOUCHING_CELLS = """() => [...document.querySelectorAll(".list tr, .states tr")].filter(row => {
  const boxes = [...row.cells].filter(cell => cell.innerText.trim()).map(cell => {
    const range = new Range();
    range.selectNodeContents(cell);
    return range.getBoundingClientRect();
  }).filter(box => box.width);
  return boxes.slice(1)
    .some((box, i) => box.top < boxes[i].bottom - 2 && box.left < boxes[i].right + 8);
}).map(row => row.innerText)"""
LONG_NAMES = """variables([TheRegisteredCustomers,TheirAccounts]).
invariant(noCustomerIsEverRegistered).
noCustomerIsEverRegistered(TheRegisteredCustomers) :- TheRegisteredCustomers = {}.
initial(start).
start(TheRegisteredCustomers,TheirAccounts) :- TheRegisteredCustomers = {} & TheirAccounts = {}.
operation(add).
add(TheRegisteredCustomers,TheRegisteredCustomers_) :-
  TheRegisteredCustomers_ = {[first_customer,'bank of the north'],
    [second_customer,'bank, of the west']}.
"""


@pytest.fixture(scope="module")
def long_names(tmp_path_factory):
    folder = tmp_path_factory.mktemp("long")
    (folder / "customer-register.slog").write_text(LONG_NAMES)
    assert harness("verify", "customer-register.slog", "--out", ".", cwd=folder).returncode == 1
    return folder


@pytest.fixture(scope="module")
def browser():
    found = map(shutil.which, ("chromium", "google-chrome", "chromium-browser"))
    path = next(filter(None, found), None)
    with sync_playwright() as playwright:
        own = Path(playwright.chromium.executable_path).exists()
        if not (path or own or os.environ.get("HARNESS_REQUIRE_BROWSER")):
            pytest.skip("needs Chromium: ./test.sh installs it")
        yield playwright.chromium.launch(executable_path=path)


@contextmanager
def opened(browser, out, **options):
    """The page, offline. It must ask for nothing, and raise no error or dialog."""
    with browser.new_context(offline=True, **options) as context:
        page, trouble = context.new_page(), []
        address = (out / "report.html").as_uri()
        page.on("request", lambda request: request.url == address or trouble.append(request))
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda what: trouble.append(what))
        page.goto(address)
        yield page
        assert not trouble


def test_it_opens_on_the_result_and_table_1_and_a_theorem_unfolds(browser, replicated):
    with opened(browser, replicated[0], viewport={"width": 1280, "height": 900}) as page:
        assert "Replicated" in page.inner_text(".result")
        rows = page.locator("#table-1 .fold")
        assert rows.count() == 4 and rows.last.bounding_box()["y"] < 800
        assert not rows.last.locator("pre").first.is_visible()
        rows.last.locator("summary").first.click()
        text = rows.last.inner_text()
        for words in ("starProp(Yo,N,W) :-", "harness render", "Decided by Coq", "builtin (Z3"):
            assert words in text
        rows.nth(2).locator("summary").first.click()
        assert "Hypotheses used: align_Sds_N" in rows.nth(2).inner_text()


def test_the_matrix_leads_to_the_drawn_counterexample(browser, replicated):
    with opened(browser, replicated[0]) as page:
        page.click("#matrix summary:has-text('weak-read')")
        page.click(".matrix a[title^='wkRead_pi_starProp']")
        page.locator(":target figure svg").last.wait_for()
        assert "starProp is broken" in page.inner_text(":target")


def test_nothing_is_wider_than_a_phone(browser, replicated, hostile):
    for out in (replicated[0], hostile[0]):
        with opened(browser, out, viewport={"width": 360, "height": 700}) as page:
            page.click("#unfold")
            assert page.locator("details:not([open])").count() == 0
            assert page.evaluate("document.documentElement.scrollWidth") <= 360


@pytest.mark.parametrize("width", [360, 700, 1280])
def test_no_name_is_broken_or_cut_off_and_no_cells_touch(browser, replicated, long_names, width):
    for out in (replicated[0], long_names):
        with opened(browser, out, viewport={"width": width, "height": 700}) as page:
            page.click("#unfold")
            assert page.evaluate(BROKEN_NAMES) == []
            assert page.evaluate(CUT_OFF) == []
            assert page.evaluate(TOUCHING_CELLS) == []


def test_the_page_of_a_folder_keeps_names_whole_on_a_phone(browser, tmp_path):
    (folder := tmp_path / "specifications/london_office").mkdir(parents=True)
    (folder / "the-customer-register.slog").write_text(LONG_NAMES)
    assert harness("verify", "specifications", "--out", ".", cwd=tmp_path).returncode == 1
    with opened(browser, tmp_path, viewport={"width": 360, "height": 700}) as page:
        assert page.evaluate(BROKEN_NAMES) == page.evaluate(CUT_OFF) == []


def test_a_phone_labels_each_value_of_a_run_and_shows_it_without_scrolling(browser, long_names):
    with opened(browser, long_names, viewport={"width": 360, "height": 700}) as page:
        cell = page.locator(".steps td:has(.changed)").first
        assert "[first_customer,'bank of the north']" in cell.inner_text()
        label = cell.evaluate("node => getComputedStyle(node, '::before').content")
        assert "TheRegisteredCustomers" in label
        box = cell.bounding_box()
        assert box["x"] + box["width"] <= 360


def test_the_page_names_the_paper_and_its_authors_at_the_top(browser, replicated):
    with opened(browser, replicated[0], viewport={"width": 360, "height": 700}) as page:
        assert "Policies featuring Write Revocation" in page.inner_text("header cite")
        for author in ("Alfredo Capozucca", "Maximiliano Cristiá", "Ross Horne", "Ricardo Katz"):
            assert author in page.inner_text("header")


def test_the_page_has_the_errata_of_the_manual(browser, replicated):
    table = (ROOT / "docs/reference/paper.md").read_text("utf-8").partition("## Errata")[2]
    rows = [line[2:-2].replace("`", "") for line in table.splitlines() if line.startswith("| ")]
    with opened(browser, replicated[0]) as page:
        shown = page.locator("#errata tbody tr").all_inner_texts()
        assert [row.replace("\t", " | ") for row in shown] == rows[1:] != []
        assert "docs/" not in page.inner_text("body")


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_both_schemes_have_contrast_and_no_status_is_colour_alone(browser, replicated, scheme):
    with opened(browser, replicated[0], color_scheme=scheme) as page:
        assert (page.eval_on_selector("body", LUMINANCE)[1] < 0.1) == (scheme == "dark")
        for selector in ("body", ".status.proved", ".status.expected", ".result"):
            dark, light = sorted(page.eval_on_selector(selector, LUMINANCE))
            assert (light + 0.05) / (dark + 0.05) >= 4.5, selector
        statuses = page.locator(".status").all_text_contents()
        assert statuses and all(text[0] in "✓✗·" and text[2].isalpha() for text in statuses)


def test_folded_parts_print_even_without_scripts(browser, replicated):
    with opened(browser, replicated[0], java_script_enabled=False, color_scheme="dark") as page:
        folded = page.locator("#table-1 details details table").first
        assert not folded.is_visible()
        page.emulate_media(media="print")
        assert folded.evaluate("node => node.checkVisibility()")
        assert page.eval_on_selector("body", LUMINANCE)[0] < 0.1, "ink is dark on paper"
