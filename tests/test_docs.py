"""The examples in the README and docs/ run, and the references are complete."""

import asyncio
import inspect
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from tests.support.process import environment
from tsctsf import Simulator
from tsctsf.cli import main
from tsctsf.conduct.rules.catalogue import RULE_IDS
from tsctsf.config.settings import Settings
from tsctsf.documents.annotations import members, options, tagged_structs
from tsctsf.explore.cases import FAULTS
from tsctsf.faults.catalogue import AnyFault
from tsctsf.journal import findings
from tsctsf.notify.reports import describe_report, reports_in
from tsctsf.scenario.format import StepKeys
from tsctsf.traces.reading import read_trace

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
TUTORIAL = ROOT / "docs/tutorial.md"
PAGES = [README, *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language, pages=PAGES):
    fence = re.compile(rf"^```{language}\n(.*?)^```", re.DOTALL | re.MULTILINE)
    return [(page, code) for page in pages for code in fence.findall(page.read_text())]


def each_block(language):
    found = blocks(language)
    if language == "python":
        # The tutorial's blocks make up one file.
        whole = "\n\n".join(code for page, code in found if page == TUTORIAL)
        found = [(TUTORIAL, whole), *(each for each in found if each[0] != TUTORIAL)]
    codes, ids = [code for _, code in found], [page.stem for page, _ in found]
    return pytest.mark.parametrize("code", codes, ids=ids)


async def shell(code, sim):
    code = code.replace("http://127.0.0.1:7777", sim.url)
    code = code.replace("http://127.0.0.1:9000", sim.af.url)
    script = f'set -e; curl() {{ command curl --fail-with-body -sS "$@"; }}\n{code}'
    result = await asyncio.to_thread(
        subprocess.run, ["bash", "-c", script], capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout + result.stderr


async def test_the_readme_leads_to_the_notifications_that_it_shows(sim):
    ((_, commands),), (_, shown) = blocks("sh", [README]), blocks("text", [README])[0]
    await shell(commands, sim)
    calls = await sim.calls()
    came = [f"{call.path}  {describe_report(reports_in('tsctsf', call.body)[0])}" for call in calls]
    assert (came, await sim.findings()) == (shown.splitlines(), [])


@each_block("sh")
async def test_curl_lines_work_as_pasted(sim, code):
    await shell(code, sim)
    assert await sim.journal()


@each_block("yaml")
def test_a_yaml_example_is_a_valid_configuration_or_a_green_scenario(tmp_path, code):
    (tmp_path / "example.yaml").write_text(code)
    command = "run" if "steps:" in code else "check"
    result = CliRunner().invoke(main, [command, str(tmp_path / "example.yaml")])
    assert result.exit_code == 0, result.output


@each_block("python")
def test_a_python_example_runs(tmp_path, code):
    (tmp_path / "test_example.py").write_text(code)
    runner = ["-m", "pytest", "-q"] if "def test_" in code else []
    command = [sys.executable, *runner, "test_example.py"]
    result = subprocess.run(command, cwd=tmp_path, env=environment(), capture_output=True)
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.mark.parametrize(
    ("language", "name", "command"),
    [
        ("bash", "test.sh", ["bash"]),
        ("js", "qos.test.mjs", ["node", "--test"]),
        ("java", "QosTest.java", ["java", "-XX:TieredStopAtLevel=1"]),
    ],
)
def test_a_whole_test_in_another_language_passes(tmp_path, language, name, command):
    if not shutil.which(command[0]):
        pytest.skip(f"needs {command[0]}")
    ((_, code),) = blocks(language, [ROOT / "docs/any-language.md"])
    (tmp_path / name).write_text(code)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    variables = environment(PATH=path, TMPDIR=str(tmp_path))
    result = subprocess.run(
        [*command, name], cwd=tmp_path, env=variables, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout + result.stderr
    assert re.search('"event":"QOS_NOT_GUARANTEED"|pass 1', result.stdout)


def test_the_python_reference_has_every_member_with_its_real_signature():
    def written(name, member):
        if not callable(member):
            return f"`{name}`"
        parameters = [*inspect.signature(member).parameters.values()][1:]
        bare = [each.replace(annotation=each.empty) for each in parameters]
        return f"`{name}{inspect.Signature(bare)}`"

    table = (ROOT / "docs/python.md").read_text().partition("| Member |")[2]
    listed = re.findall("`.*?`", "".join(re.findall(r"^\| (.*?) \|", table, re.MULTILINE)))
    real = [written(*each) for each in vars(Simulator).items() if not each[0].startswith("_")]
    assert sorted(listed) == sorted(real)


@pytest.mark.parametrize("found", blocks("json", [ROOT / "docs/faults.md"]), ids=["faults"])
async def test_the_example_fault_is_armed(sim, found):
    await sim.control("POST", "/faults", json.loads(found[1]), status=201)


@each_block("csv")
def test_a_trace_example_is_read(tmp_path, code):
    (tmp_path / "trace.csv").write_text(code)
    assert len(read_trace(tmp_path / "trace.csv")) == code.count("\n") - 1


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
    assert page == README or f"docs/{page.name}" in README.read_text()


def setting_names(struct):
    for name, member in members(struct).items():
        yield name
        first = options(member.type)[0]
        inner = options(first.args[-1])[0] if first.kind is dict else first
        if inner.is_struct and name != "snssai":
            yield from setting_names(inner.kind)


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("configuration", list(setting_names(Settings))),
        ("findings", [r.id for r in vars(findings).values() if isinstance(r, findings.Rule)]),
        ("faults", list(tagged_structs(AnyFault))),
        ("explore", RULE_IDS),
        ("survive", [fault.name for fault in FAULTS]),
        ("scenarios", list(members(StepKeys))),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_reference_names_everything(page, names):
    pages = [page, *["time"] * (page == "configuration")]
    text = "".join((ROOT / "docs" / f"{each}.md").read_text() for each in pages)
    assert [name for name in names if f"`{name}`" not in text] == []
