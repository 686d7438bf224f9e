import re
import shlex
import subprocess
import sys

import pytest
from helpers import CLAMP, GEOMETRY, ROOT, body, command, grid, write_case

import pipeline
from pipeline.examples import bundled, copy_example
from pipeline.solution.targets import look_up


@pytest.mark.parametrize("name", bundled())
def test_a_copy_of_every_example_meets_its_targets_as_the_manual_says(tmp_path, name):
    checks = pipeline.verify(copy_example(name, tmp_path)[0], out=tmp_path / "out")
    assert checks and [check for check in checks if not check.holds] == []
    page = (ROOT / "docs/verification.md").read_text("utf-8").split(f"`{name}`.")[1].split("##")[0]
    for check in checks:
        ours = float(re.search(rf"\| {re.escape(check.path)} \| \S+ \| (\S+) \|", page)[1])
        assert ours == pytest.approx(check.found, rel=1e-6, abs=check.allowed / 2)


def test_the_gallery_shows_every_example():
    page = (ROOT / "docs/gallery.md").read_text("utf-8")
    assert all(f"`{name}`" in page and (ROOT / f"docs/gallery/{name}.webp").exists() for name in bundled())


def test_exit_statuses_and_no_traceback(tmp_path):
    case = write_case(
        tmp_path,
        grid("quad", 2),
        **body(),
        supports=CLAMP,
        loads=[{"body": [1, 0]}],
        expect={"unknowns": {"value": 18}},
    )
    runs = [
        command("verify", tmp_path, cwd=tmp_path),
        command("verify", case, "--set", "mesh.order=2", cwd=tmp_path),
        command("run", case, "--set", "materials.m.nu=7", cwd=tmp_path),
        command("run", case, "--set", "supports=[]", "--out", "loose", cwd=tmp_path),
    ]
    assert [run.returncode for run in runs] == [0, 1, 2, 3]
    assert "FAILS" in runs[1].stdout and not any("Traceback" in run.stderr for run in runs)
    assert sorted(path.name for path in (tmp_path / "loose").glob("[!.]*")) == [
        "mechanism.png",
        "mechanism.vtu",
        "mesh.msh",
    ]
    assert "Traceback" in command("run", "nothing", "--debug", cwd=tmp_path).stderr


def test_the_schema_is_written_in_utf_8_whatever_the_code_page(tmp_path):
    run = command("schema", cwd=tmp_path, env={"PYTHONIOENCODING": "cp1252"})
    assert run.stdout == (ROOT / "docs/case.schema.json").read_text("utf-8")


def test_a_rank_left_in_the_environment_does_not_stop_an_ordinary_run(tmp_path):
    case = write_case(tmp_path, grid("quad", 2), **body(), supports=CLAMP, loads=[{"body": [1, 0]}])
    assert command("run", case, "--out", "out", "--no-pictures", cwd=tmp_path, env={"PMI_RANK": "1"}).returncode == 0
    assert (tmp_path / "out/summary.json").exists()


def test_new_lists_and_never_overwrites(tmp_path):
    assert "Triangular gravity dam" in command("new", cwd=tmp_path).stdout
    (tmp_path / "dam.geo").write_text("mine")
    assert command("new", "dam", cwd=tmp_path).returncode == 2
    assert [path.name for path in tmp_path.iterdir()] == ["dam.geo"]


def test_heavy_libraries_load_only_where_they_are_needed(tmp_path):
    def loaded(*arguments):
        script = (
            "import sys, atexit; atexit.register(lambda: print(*sys.modules)); from pipeline.cli import main; main()"
        )
        run = subprocess.run(
            [sys.executable, "-c", script, *arguments], cwd=tmp_path, capture_output=True, text=True, check=True
        )
        return set(run.stdout.splitlines()[-1].split())

    assert not loaded("--help") & {"numpy", "scipy", "pydantic"}
    heavy = {"gmsh", "numba", "pyvista", "matplotlib", "pyamg", "numpy.f2py"}
    assert not loaded("run", "dam", "--no-pictures") & heavy


def test_the_deferred_parts_of_numpy_still_work():
    script = (
        "from pipeline.runtime.process import defer_numpy_tools; defer_numpy_tools(); "
        "import numpy; numpy.testing.assert_equal(1, 2)"
    )
    assert (
        "Items are not equal" in subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr
    )


def test_names_with_dots_can_be_expected():
    assert look_up({"static": {"1.35G": {"a": [1, 2]}, "1": {}}}, "static.1.35G.a.1") == 2


def test_the_public_names_exist():
    assert all(getattr(pipeline, name) for name in pipeline.__all__)


@pytest.mark.parametrize(
    ("file", "example", "words"),
    [("tutorial", "wall", "sliding_factor"), ("how-to", "five_storeys", "largest drift x")],
)
def test_the_guides_run_from_an_empty_folder(tmp_path, file, example, words):
    page = (ROOT / f"docs/{file}.md").read_text("utf-8")
    printed = ""
    for name, language, text in re.findall(r"(?:`([\w.]+)`:\n\n)?```(\w+)\n(.*?)```", page, re.DOTALL):
        if language == "sh":
            for line in text.splitlines():
                run = command(*shlex.split(line)[1:], cwd=tmp_path)
                assert run.returncode == 0, run.stderr
                printed += run.stdout
        elif language == "text":
            assert all(" ".join(line.split()) in " ".join(printed.split()) for line in text.splitlines()), printed
        else:
            with (tmp_path / name).open("a") as file:
                file.write(text)
    assert words in (tmp_path / f"results/{example}/report.html").read_text("utf-8")


def test_the_manuals_python_runs(tmp_path):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text("utf-8"), re.DOTALL)
    assert subprocess.run([sys.executable, "-c", "\n".join(blocks)], cwd=tmp_path).returncode == 0


def test_the_manuals_links_lead_somewhere_and_every_script_is_used():
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for target in re.findall(r"\]\(([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page.name, target)
    texts = "".join(path.read_text("utf-8") for path in GEOMETRY.iterdir())
    assert [path.name for path in GEOMETRY.glob("*.geo") if f'"{path.name}"' not in texts] == []


@pytest.mark.parametrize("module", ["typer", "difflib", "numpy"])
def test_ctrl_c_during_the_first_imports_shows_no_traceback(tmp_path, module):
    script = f"""
import runpy, signal, sys
sys.addaudithook(lambda event, what: event == "import" and what[0] == "{module}" and signal.raise_signal(signal.SIGINT))
runpy.run_module("pipeline", run_name="__main__")"""
    run = subprocess.run([sys.executable, "-c", script, "run", "dam"], cwd=tmp_path, capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (130, "error: interrupted. Earlier results are untouched.\n")
