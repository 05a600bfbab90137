"""The public draw: seeds from text, and the page, in a real browser."""

import hashlib
import json
import re
import shlex
import shutil

import pytest

import landalloc_core as la
from landalloc.cli import main
from landalloc_core.seeds import seed_from_text

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
HOSTILE = "</script><img src=x onerror=alert(1)>"
SATURDAY = "3 11 24 & 'more'"


@pytest.fixture
def village(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    made = la.generate(8, valuation="uniform", phi=0.4321)
    names = ["Zoé", HOSTILE, *"CDEFGH"]
    named = la.Instance(
        made.values,
        made.edges,
        made.friends,
        agents=names,
        shapes=made.shapes,
        coordinates=made.coordinates,
    )
    la.write_instance(named, "my village.json")
    return named


def allocate(*flags, mechanism="promise_rsd"):
    return main(["allocate", "my village.json", "--mechanism", mechanism, *flags])


@pytest.mark.slow
def test_text_is_hashed_as_documented_and_whole_numbers_keep_their_draws(village, capsys):
    digest = hashlib.sha256("3 11 Zoé".encode()).hexdigest()
    assert seed_from_text(" 3  11\tZoe\u0301 ") == int(digest[:16], 16) % 2**63
    assert [seed_from_text(text) for text in ("7", "007", str(2**63 - 1))] == [7, 7, 2**63 - 1]
    for text in ("2026", SATURDAY, "-5"):
        assert allocate(f"--seed={text}", "--format", "json") == 0
        drawn = json.loads(capsys.readouterr().out)
        assert drawn["plots"] == list(la.allocate(village, "promise_rsd", seed_from_text(text)))
        assert drawn["seed_text"] == (None if text == "2026" else text)


def test_a_seed_that_we_pick_uses_the_full_range(village, capsys):
    for _ in range(5):
        allocate(mechanism="rsd")
    assert max(map(int, re.findall(r"--seed (\d+)", capsys.readouterr().out))) > 2**55


@pytest.mark.parametrize(
    "mechanism", ["promise_rsd", "pairs_first", "on_ca_rsd", "nash_lottery", "optimum"]
)
def test_scores_are_on_the_page_only_if_asked_for(village, tmp_path, mechanism):
    drawn = la.allocate(village, mechanism, 1)
    scores = [f"{village.values[agent, plot]:.3g}" for agent, plot in enumerate(drawn)]
    for flags in ([], ["--show-scores"]):
        assert allocate("--seed", "1", "-o", "draw.html", *flags, mechanism=mechanism) == 0
        page = (tmp_path / "draw.html").read_text()
        assert [score in page for score in scores] == [bool(flags)] * 8
        assert HOSTILE not in page


@pytest.mark.slow
@pytest.mark.skipif(not CHROMIUM, reason="needs chromium")
@pytest.mark.parametrize("width", [360, 1920])
def test_the_page_steps_through_the_draw_and_finds_a_name(village, tmp_path, capsys, width):
    from playwright.sync_api import sync_playwright

    allocate("--seed", SATURDAY, "-o", "draw.html")
    table, plots = (
        capsys.readouterr().out,
        la.allocate(village, "promise_rsd", seed_from_text(SATURDAY)),
    )
    with sync_playwright() as playwright:
        # No name resolves, so the browser's own services cannot be reached either.
        offline = ["--host-resolver-rules=MAP * ~NOTFOUND", "--disable-quic"]
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=offline)
        page, troubles = browser.new_page(viewport={"width": width, "height": 900}), []
        for event in ("pageerror", "dialog", "requestfailed"):
            page.on(event, lambda trouble: troubles.append(trouble))
        page.goto((tmp_path / "draw.html").as_uri())
        page.click("#next")
        assert "is drawn, and is promised" in page.inner_text("#now")
        for _ in range(8):
            page.keyboard.press("ArrowRight")
        assert (page.inner_text("#count"), page.locator(".taken").count()) == ("9 of 16", 1)
        page.click("#back")
        assert page.locator(".taken").count() == 0
        page.click("#end")
        assert page.locator(".owner").all_text_contents()[plots[0]] == "Zoé"
        assert page.locator("#steps li:visible").count() == 16
        page.fill("#search", "ZOE")
        assert page.inner_text("#found").startswith(f"Zoé gets plot {plots[0]}")
        assert "sought" in page.locator(".plot").nth(plots[0]).get_attribute("class")
        page.fill("#search", "<img")
        assert page.inner_text("#found").startswith(HOSTILE)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert (page.locator("img").count(), troubles) == (0, [])
        command = page.inner_text("code")
        browser.close()
    assert main(shlex.split(command)[1:]) == 0
    assert capsys.readouterr().out == table
