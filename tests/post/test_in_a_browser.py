"""The report in Chromium. `nox -s browser` runs these."""

import os
import re
import shutil

import pytest
from helpers import CLAMP, body, grid, write_case
from pytest import approx

import pipeline

pytestmark = pytest.mark.browser
QUIET = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture
def opened():
    """Opens a report, and afterwards requires that it raised no error and asked for nothing."""
    from playwright.sync_api import sync_playwright

    faults = []
    with sync_playwright() as playwright:
        program = os.environ.get("CHROMIUM") or shutil.which("chromium")
        browser = playwright.chromium.launch(executable_path=program, args=[*QUIET, "--enable-unsafe-swiftshader"])

        def open_report(results, webgl=True):
            page = browser.new_page(viewport={"width": 1100, "height": 900})
            page.on("pageerror", faults.append)
            page.on("request", lambda request: request.url.startswith(("file:", "data:")) or faults.append(request.url))
            if not webgl:
                page.add_init_script("HTMLCanvasElement.prototype.getContext = () => null")
            page.goto((results.folder / "report.html").as_uri())
            if webgl:
                page.wait_for_selector("#viewer.live")
            return page

        yield open_report
    assert not faults


def part(page, name):
    return page.locator(f"[data-part={name}]")


def pixels(page):
    return part(page, "canvas").evaluate("canvas => canvas.toDataURL()")


def numbers(text):
    return [float(word.replace(",", "")) for word in re.findall(r"(?<![a-z])-?\d[\d,]*\.?\d*", text)]


def test_a_click_on_the_dam_reads_what_the_summary_has(tmp_path, opened):
    results = pipeline.run("dam", out=tmp_path)
    page, extreme = opened(results), results.summary["static"]["extreme"]
    part(page, "scale").fill("0")
    part(page, "state").select_option(label="extreme")
    box = part(page, "canvas").bounding_box()
    # The dam, 16 by 20, stands in the middle with a tenth of its diagonal above and below.
    metre = box["height"] / (20 + 0.2 * results.summary["mesh"]["size"])
    for name, probe, x, y, unit in (("syy", "heel", 0, 0, 1e6), ("ux", "crest", 0, 20, 1e-3)):
        before = pixels(page)
        part(page, "field").select_option(name)
        assert pixels(page) != before
        at = {"x": box["width"] / 2 + (x - 8) * metre, "y": box["height"] / 2 - (y - 10) * metre}
        part(page, "canvas").click(position=at)
        assert numbers(part(page, "reading").inner_text()) == approx(
            [extreme["probes"][probe][name] / unit, x, y], rel=1e-3
        )
        ends = [extreme["extremes"][name][end] / unit for end in ("min", "max")]
        assert numbers(part(page, "range").inner_text()) == approx(ends, rel=1e-3)
    assert (tmp_path / "report.html").stat().st_size < 4e6
    assert len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True))) <= 12
    page.emulate_media(media="print")
    assert page.locator(".still img").is_visible() and not part(page, "canvas").is_visible()
    assert opened(results, webgl=False).locator(".still img").is_visible()


def test_a_structure_turns_zooms_hides_a_region_and_swings(tmp_path, opened):
    page = opened(pipeline.run("stiffened_girder", out=tmp_path, overrides={"mesh.size": 0.4}, pictures=False))
    part(page, "canvas").hover()
    actions = [
        lambda: (page.mouse.down(), page.mouse.move(700, 400), page.mouse.up()),
        lambda: page.mouse.wheel(0, -100),
        lambda: page.get_by_label("flanges").uncheck(),
        lambda: part(page, "state").select_option(index=1),
        lambda: part(page, "play").click(),
    ]
    for act in actions:
        before = pixels(page)
        act()
        page.wait_for_function("before => document.querySelector('canvas').toDataURL() !== before", arg=before)
    page.set_viewport_size({"width": 380, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 380


def test_users_text_stays_text(tmp_path, opened):
    words = '</script><img src=x onerror="document.title=1"> & 水'
    case = write_case(
        tmp_path, grid("quad", 3), **body(), title=words, supports=CLAMP, loads=[{"case": words, "body": [0, 1]}]
    )
    page = opened(pipeline.run(case, out=tmp_path / "out", pictures=False))
    assert page.title() == words == part(page, "state").inner_text().strip()


def test_water_stays_where_it_is_while_the_dam_moves(tmp_path, opened):
    page = opened(pipeline.run("koyna_reservoir", out=tmp_path, overrides={"analysis": {"modal": {"modes": 1}}}))
    box, readings = part(page, "canvas").bounding_box(), []
    for scale in (part(page, "scale").input_value(), "0"):
        part(page, "scale").fill(scale)
        part(page, "canvas").click(position={"x": 0.4 * box["width"], "y": 0.5 * box["height"]})
        readings.append(part(page, "reading").inner_text())
    assert readings[0] == readings[1] and numbers(readings[0])
