"""The public draw: seeds from text, and the page, in a real browser."""

import hashlib
import json
import re
import shlex
import shutil
from contextlib import contextmanager

import numpy as np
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


@contextmanager
def opened(file, width):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        # No name resolves, so the browser's own services cannot be reached either.
        offline = ["--host-resolver-rules=MAP * ~NOTFOUND", "--disable-quic"]
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=offline)
        page = browser.new_page(viewport={"width": width, "height": 900}, has_touch=True)
        troubles = []
        for event in ("pageerror", "dialog", "requestfailed"):
            page.on(event, lambda trouble: troubles.append(trouble))
        page.goto(file.as_uri())
        yield page
        browser.close()
    assert troubles == []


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
    allocate("--seed", SATURDAY, "-o", "draw.html")
    table, plots = (
        capsys.readouterr().out,
        la.allocate(village, "promise_rsd", seed_from_text(SATURDAY)),
    )
    with opened(tmp_path / "draw.html", width) as page:
        page.click("#next")
        assert "is drawn, and is promised" in page.inner_text("#now")
        for _ in range(8):
            page.keyboard.press("ArrowRight")
        assert (page.inner_text("#count"), page.locator(".taken").count()) == ("9 of 16", 1)
        page.click("#back")
        assert page.locator(".taken").count() == 0
        page.fill("#search", "zoe")
        assert "is promised" in page.inner_text("#found") and not page.locator(".sought").count()
        assert page.locator("#board .promise").count() == 8
        page.click("#end")
        assert page.locator(".plot").nth(plots[0]).text_content() == f"Plot {plots[0]}: Zoé"
        assert page.locator("#steps li:visible").count() == 16
        page.fill("#search", "ZOE")
        assert page.inner_text("#found").startswith(f"Zoé gets plot {plots[0]}")
        assert "sought" in page.locator(".plot").nth(plots[0]).get_attribute("class")
        page.fill("#search", "<img")
        assert page.inner_text("#found").startswith(HOSTILE)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.locator("img").count() == 0
        command = page.inner_text("code")
    assert main(shlex.split(command)[1:]) == 0
    assert capsys.readouterr().out == table


def crowd(plots):
    """Write a village with two buyers for whom there is no plot."""
    made = la.generate(plots, "village", seed=1)
    values = np.pad(np.eye(plots), (0, 2))
    crowded = la.Instance(
        values,
        made.edges,
        [(0, 1, 0.5, 0.5)],
        agents=[f"Vandermolen {chr(65 + k // 8)}{chr(97 + k % 8)}" for k in range(plots + 2)],
        plots=[*map(str, range(1, plots + 1)), "(waiting 1)", "(waiting 2)"],
        shapes=[*made.shapes, *made.shapes[:2]],
    )
    la.write_instance(crowded, "my village.json")
    return crowded


def test_every_output_says_who_is_left_waiting(village, tmp_path):
    crowded = crowd(4)
    forms = ("txt", "csv", "json", "geojson", "html", "svg")
    assert allocate(*(f"-odraw.{form}" for form in forms), mechanism="optimum") == 0
    text, table, whole, geo, page, picture = ((tmp_path / f"draw.{f}").read_text() for f in forms)
    waiting = list(crowded.agents[4:])
    assert f"Left waiting, in no order: {waiting[0]} and {waiting[1]}." in text
    assert re.findall(r"(.*),\(waiting\),", table) == json.loads(whole)["waiting"] == waiting
    assert json.loads(geo)["landalloc"]["waiting"] == waiting
    assert len(json.loads(geo)["features"]) == page.count('class="plot"') == 4
    assert re.findall(r">([\w ]+) gets a place on the waiting list", page) == waiting
    assert re.findall(r">(Vandermolen ..)<", picture.split("left waiting:")[1]) == waiting
    assert "(waiting" not in page + picture


@pytest.mark.slow
@pytest.mark.skipif(not CHROMIUM, reason="needs chromium")
def test_a_large_map_can_be_read_on_a_phone(village, tmp_path):
    crowded = crowd(60)
    allocate("--seed", "1", "-o", "draw.html", mechanism="pairs_first")
    plots = la.allocate(crowded, "pairs_first", 1).plots
    sizes = """labels => labels.filter(one => one.style.visibility !== "hidden").map(one => {
        const { a, b } = one.getScreenCTM();
        return one.getAttribute("font-size") * Math.hypot(a, b);
    })"""
    with opened(tmp_path / "draw.html", 360) as page:

        def centre():
            box = page.locator(".plot").nth(30).bounding_box()
            return np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])

        page.fill("#search", "vandermolen ac")
        page.click("#next")
        assert page.inner_text("#found") == "Vandermolen Ac has not had a turn yet."
        assert page.locator("#board .pair b").all_inner_texts() == [
            "beside Vandermolen Ab",
            "beside Vandermolen Aa",
        ]
        page.touchscreen.tap(*centre())
        assert page.inner_text("#touched") == "Plot 31"
        page.click("#skip")
        assert page.locator("#board").is_hidden()
        page.click("#end")
        waiting = {name for name, plot in zip(crowded.agents, plots) if plot >= 60}
        assert set(re.findall("Vandermolen ..", page.inner_text("#waiting"))) == waiting
        page.touchscreen.tap(*centre())
        assert page.inner_text("#touched") == f"Plot 31: {crowded.agents[plots.index(30)]}"
        assert min(page.locator(".label").evaluate_all(sizes)) > 10.9
        width = page.locator(".plot").first.bounding_box()["width"]
        page.click("#in")
        assert len(page.locator(".label").evaluate_all(sizes)) == 60
        (x, y), fingers = centre(), page.context.new_cdp_session(page)
        for kind, apart in (("touchStart", 20), ("touchMove", 40), ("touchEnd", 0)):
            points = [{"x": x + side * apart, "y": y} for side in (-1, 1) if apart]
            fingers.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        assert 3.5 < page.locator(".plot").first.bounding_box()["width"] / width < 4.2
        start = centre()
        page.mouse.move(*start)
        page.mouse.down()
        page.mouse.move(*(start + 30))
        page.mouse.up()
        assert centre() == pytest.approx(start + 30, abs=1)
