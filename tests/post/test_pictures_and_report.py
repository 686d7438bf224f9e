import os
import shutil
import subprocess
from html.parser import HTMLParser

import numpy as np
import pytest
from helpers import CLAMP, beam, body, frame, grid, write_case
from PIL import Image

import pipeline
from pipeline.stages import post

AWKWARD = '<script>document.title="x"</script> & "$\\frac$" é 水'
SERIES = {
    "modal": {"modes": 2},
    "transient": {"dt": 0.1, "duration": 0.2},
    "spectrum": {"periods": [0, 99], "accelerations": [1, 1]},
}
LOADED = {"supports": CLAMP, "loads": [{"body": [-1, 0.3]}], "probes": {AWKWARD: [1, 0]}, "title": AWKWARD}
PLASTIC = {"law": "plastic", "yield": 1, "hardening": 100, "density": 1}
MODELS = {
    "plane": (
        grid("quad", 4),
        body(**PLASTIC)
        | LOADED
        | {
            "lines": {"l": {"from": [0, 0], "to": [1, 1]}},
            "analysis": {"static": {}, "nonlinear": {"steps": 2}, **SERIES},
        },
        "mesh static-default-deformed static-default-sxy static-default-principal static-default-error "
        "line-l-default modal spectrum transient-s1 nonlinear-yielded",
    ),
    "solid": (
        grid("tetra", 2),
        {
            "model": "scalar",
            "supports": CLAMP,
            "regions": [{"source": 1}],
            "analysis": {"static": {}, "transient": SERIES["transient"]},
        },
        "static-default-cut static-default-flux transient-u",
    ),
    "frame": (
        beam(1, 3),
        frame(section={"shape": "circle", "d": 0.9}, **PLASTIC)
        | LOADED
        | {
            "combinations": {"a": {"default": 1}, "b": {"default": -1}},
            "analysis": {"static": {}, "buckling": {"case": "a"}, "nonlinear": {"steps": 2}, **SERIES},
        },
        "mesh static-a-Mz static-a-reactions envelope-Vy buckling transient-probes transient-Mz nonlinear-path "
        "nonlinear-moment-curvature",
    ),
    "truss": (
        beam(),
        frame("truss2d") | LOADED | {"supports": [*CLAMP, {"at": [1, 0], "direction": [1, 2]}]},
        "static-default-N",
    ),
    "bar": (
        grid("line", 3),
        frame("bar", **PLASTIC)
        | LOADED
        | {
            "loads": [{"body": 2}],
            "probes": {},
            "exact": {"ux": "x * (2 - x) / 1000"},
            "analysis": {"static": {}, "nonlinear": {}, **SERIES},
        },
        "static-default-curves modal transient-curves nonlinear-path",
    ),
}


@pytest.mark.parametrize("name", MODELS)
def test_every_kind_of_model_gets_its_pictures(tmp_path, caplog, name):
    mesh, case, expected = MODELS[name]
    out = pipeline.run(write_case(tmp_path, mesh, **case), out=tmp_path / "out").folder
    assert "could not be drawn" not in caplog.text
    for stem in expected.split():
        pixels = np.array(Image.open(out / f"{stem}.png").convert("RGB")).astype(int)
        assert np.count_nonzero(np.ptp(pixels, axis=2) > 25) > 200, stem  # it has colour
    assert name == "truss" or Image.open(out / "transient.gif").n_frames == 3
    assert (out / "report.html").read_text("utf-8").count("<img") == len(list(out.glob("*.png")))


def test_a_crash_of_the_renderer_loses_nothing_else(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(post, "run_child", lambda *_: subprocess.CompletedProcess([], -11, "", ""))
    out = pipeline.run(write_case(tmp_path, grid("quad", 2), **body(), **LOADED), out=tmp_path / "out").folder
    assert "libegl1" in caplog.text
    assert (out / "static-default.vtu").exists() and (out / "report.html").exists()


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


def awkward_report(folder, pictures):
    case = (
        body(strength=0.1)
        | LOADED
        | {"loads": [{"case": AWKWARD, "body": [0, 1]}], "supports": [CLAMP[0] | {"name": AWKWARD}]}
    )
    return (
        pipeline.run(write_case(folder, grid("quad", 6), **case), out=folder / "out", pictures=pictures).folder
        / "report.html"
    )


def require_plain_and_whole(page):
    assert not any(
        tag in ("script", "link") or not own.get("src", "data:").startswith("data:") for tag, own in page.tags
    )
    assert page.text.count(AWKWARD) >= 6
    for words in (
        "Units and signs",
        "Materials",
        "Supports",
        "worst cell quality",
        "beyond the strength",
        "equilibrium error",
        "Estimated error",
        "SHA-256",
    ):
        assert words in page.text


def test_the_report_is_whole_and_keeps_users_text_as_text(tmp_path):
    require_plain_and_whole(Page(awkward_report(tmp_path, pictures=False).read_text("utf-8")))


@pytest.mark.browser
def test_the_report_in_a_real_browser(tmp_path):
    report = awkward_report(tmp_path, pictures=True)
    quiet = [
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
    ]
    browser = [
        os.environ.get("CHROMIUM") or shutil.which("chromium"),
        "--headless",
        *quiet,
        f"--user-data-dir={tmp_path / 'profile'}",
    ]
    browser += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    shown = subprocess.run(
        [*browser, "--dump-dom", report.as_uri()], capture_output=True, encoding="utf-8", check=True, timeout=120
    )
    require_plain_and_whole(Page(shown.stdout))
    subprocess.run(
        [*browser, f"--print-to-pdf={tmp_path / 'report.pdf'}", report.as_uri()],
        capture_output=True,
        check=True,
        timeout=120,
    )
    assert (tmp_path / "report.pdf").read_bytes().count(b"/Subtype /Image") >= len(list(report.parent.glob("*.png")))
