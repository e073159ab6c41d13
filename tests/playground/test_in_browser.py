"""The playground in a real browser, on a bundled Pyodide. Loading takes seconds, so the tests share a tab."""

import os
import threading
from pathlib import Path
from urllib.parse import urlencode

import pytest

from deduce.core.files import shipped
from deduce.playground.server import open_server
from deduce.playground.site import site_files
from tests.browser import HIDDEN_AT_ANY_STEP, LIT, chromium, texts
from tests.display import awkward

expect = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed").expect
PATIENCE = 120_000

CKY = """\
constit(A, I, K) :- (A --> [W]), word(W, I, K).
constit(A, I, K) :- (A --> [B]), constit(B, I, K).
constit(A, I, K) :- (A --> [B, C]), constit(B, I, J), constit(C, J, K).
goal :- start(S), length(N), constit(S, 0, N).
"""


@pytest.fixture(scope="module")
def tab():
    if "DEDUCE_PYODIDE" not in os.environ:
        pytest.skip("DEDUCE_PYODIDE does not name a copy of the npm package pyodide")
    with chromium() as browser, open_server(site_files(Path(os.environ["DEDUCE_PYODIDE"])), 0) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        context = browser.new_context(viewport={"width": 1280, "height": 720}, reduced_motion="reduce")
        context.set_default_timeout(PATIENCE)
        expect.set_options(timeout=PATIENCE)
        # Any request that is not to the server is refused, and is a fault.
        faults, requests = [], []
        context.route(lambda url: not url.startswith(server.url), lambda route: route.abort())
        context.on("request", lambda request: requests.append(request.url))
        page = context.new_page()
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.goto(server.url)
        settle(page)
        yield page, faults
        server.shutdown()
    assert f"{server.url}pyodide/pyodide.asm.wasm" in requests
    assert [url for url in requests if not url.startswith(server.url)] == []


@pytest.fixture
def page(tab):
    page, faults = tab
    follow(page, grammar="binoculars")
    yield page
    found, faults[:] = [*faults], []
    assert found == []


def settle(page):
    page.wait_for_selector("#results[aria-busy=false]")


def follow(page, fragment=None, **fields):
    """Open a link in the same tab."""
    fragment = fragment or urlencode({name.replace("_", "-"): text for name, text in fields.items()})
    page.evaluate(
        """(fragment) => {
          history.replaceState(null, "", "#");
          document.getElementById("results").setAttribute("aria-busy", true);
          location.hash = fragment;
        }""",
        fragment,
    )
    settle(page)


def write(page, editor, text):
    page.locator(f"#{editor}-editor .cm-content").fill(text)
    settle(page)


def test_editing_a_rule_changes_the_count(page):
    assert page.inner_text("#result") == "counting 2"
    write(page, "rules", CKY)
    page.keyboard.press("Control+End")
    page.keyboard.type("goal :- constit(np, 2, 5).")
    expect(page.locator("#result")).to_have_text("counting 3")
    page.fill("#words", "Sally saw Alex")
    expect(page.locator("#result")).to_have_text("counting 1")
    assert texts(page, ".chart .word") == ["Sally", "saw", "Alex"]
    page.select_option("#choose-semiring", "boolean")
    expect(page.locator("#result")).to_have_text("boolean true")


def test_faults_are_underlined_at_their_place(page):
    write(page, "rules", "% 𝒜\n" + CKY.replace("word(", "/* 𝒜𝒜 */ wrod(").replace("goal :-", "top(Nn) :-"))
    assert {"wrod", "Nn"} <= set(texts(page, "#rules-editor .cm-lintRange-error"))
    assert "did you mean word?" in page.inner_text("#faults")
    assert page.inner_text("#result") == "No value"
    write(page, "grammar", "s --> np vp.")
    assert texts(page, "#grammar-editor .cm-lintRange-error") == ["vp"]
    write(page, "grammar", "s --> [a].")
    write(page, "rules", CKY)
    assert page.locator(".cm-lintRange").count() == 0


def test_a_shared_link_opens_with_the_whole_state(page):
    # The grammar is long enough to be packed.
    grammar = "".join(f"% {'é' * 99}{n}\n" for n in range(50)) + "0.5 :: s --> s, s.\n0.5 :: s --> ['ü&#']."
    write(page, "grammar", grammar)
    write(page, "rules", CKY)
    page.fill("#words", "ü&# ü&# ü&#")
    page.select_option("#choose-semiring", "exact")
    page.select_option("#choose-strategy", "magic")
    settle(page)
    page.fill("#slider", "4")
    page.click("[data-tab=trees]")
    page.wait_for_url(lambda url: "tab=trees" in url)
    assert "grammar-packed=" in page.url
    page.reload()
    settle(page)
    assert page.inner_text("#result") == "exact 1/16"
    assert page.inner_text("#tree-caption").startswith("2 trees")
    assert (page.input_value("#choose-strategy"), page.input_value("#slider")) == ("magic", "4")
    assert texts(page, "#rules-editor .cm-line") == CKY.split("\n")


def test_an_endless_rule_is_stopped_and_the_page_lives(page):
    write(page, "rules", CKY + "constit(more(A), I, K) :- constit(A, I, K).")
    assert "rules, line 5stopped at the limit of" in page.text_content("#faults .error")
    write(page, "rules", CKY)
    assert page.inner_text("#result") == "counting 2"


def test_a_worker_that_stops_listening_is_replaced(page):
    reply = page.evaluate(
        """async () => {
          const runner = new Runner("unused");
          const workers = [];
          runner.start = () => {
            runner.worker = { postMessage() {}, terminate() { this.ended = true; } };
            runner.ready = true;
            workers.push(runner.worker);
          };
          const stuck = runner.ask({});
          runner.running.began -= PATIENCE_IF_OUTDATED_MS;
          runner.ask({ newer: true });
          const reply = await stuck;
          clearTimeout(runner.timer);
          return [reply.faults[0].message, workers.map((worker) => !!worker.ended), runner.running.request];
        }"""
    )
    assert reply == ["the run took too long, and was stopped", [True, False], {"newer": True}]


def test_stepping_through_earley_keeps_the_current_item_in_view(page):
    page.select_option("#choose-rules", "earley-textbook")
    expect(page.locator(".chart.columns")).to_be_visible()
    assert int(page.get_attribute("#slider", "max")) > 100
    assert page.evaluate(HIDDEN_AT_ANY_STEP, LIT) == []
    page.fill("#slider", "2")
    assert texts(page, ".chart .current .name") == ["s → • np vp, 0"]
    assert texts(page, "#grammar-editor .lit") == ["s --> np, vp."]
    expect(page.locator("#rules-editor .lit").first).to_have_text("item(B, [], Rhs, J, J) :-")


def test_strategies_cost_and_a_counterexample(page):
    follow(page, rules_text=CKY, tab="cost")
    expect(page.locator("#cost-panel .verdict")).to_contain_text("O(n3) time and O(n2) space")
    page.click("[data-tab=compare]")
    expect(page.locator("#compare-panel tbody tr")).to_have_count(4)
    assert texts(page, "#compare-panel tr:first-child td")[:2] == ["forward", "2"]
    assert "calls itself" in page.inner_text("#compare-panel .reason")
    page.click("[data-tab=against]")
    expect(page.locator("#against-panel .verdict")).to_have_text("The rule file misses a tree.")
    page.click("#against-panel .try")
    expect(page.locator("#result")).to_contain_text("counting 0")


def test_the_menus_have_every_shipped_file_and_back_undoes_a_choice(page):
    assert set(texts(page, "#choose-rules option")) == set(shipped("rules"))
    assert set(texts(page, "#choose-grammar option")) >= set(shipped("grammars"))
    page.select_option("#choose-rules", "eisner")
    expect(page.locator("#result")).to_have_text("viterbi 0.0192")
    write(page, "rules", "goal.")
    page.select_option("#choose-rules", "fibonacci")
    expect(page.locator("#answers td").first).to_have_text("fib(10, 55)")
    page.go_back()
    expect(page.locator("#rules-editor .cm-content")).to_have_text("goal.")


def test_a_link_stays_text(page):
    script = '"""); import js; js.console.log("ran") #'
    follow(
        page,
        grammar_text=f"% {script}\n{awkward.GRAMMAR}",
        rules_text=f":- name({awkward.quoted(awkward.WORDS[2])}).\n{CKY}",
        sentence=awkward.SENTENCE,
        semiring="deduce/core/semirings/catalogue.py:Counting",
        rules="../index.html",
        step="2",
    )
    assert page.inner_text("#result") == "counting 1"
    assert texts(page, ".chart .word") == awkward.WORDS
    assert texts(page, ".focus .rule b") == [awkward.WORDS[2]]
    assert sum("is not on the menu" in fault for fault in texts(page, "#faults li")) == 2
    assert (page.locator("img:not(.cm-widgetBuffer)").count(), page.title()) == (0, "deduce playground")
    follow(page, "grammar-packed=AAAA")
    assert "could not be unpacked" in page.inner_text("#faults")


def test_a_narrow_screen_needs_no_sideways_scrolling(page):
    page.set_viewport_size({"width": 390, "height": 800})
    try:
        for name in ("trees", "cost", "chart"):
            page.click(f"[data-tab={name}]")
            assert page.locator("html").evaluate("root => root.scrollWidth") == 390
    finally:
        page.set_viewport_size({"width": 1280, "height": 720})
