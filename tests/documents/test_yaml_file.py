"""A file is read as its author meant it, or the author is told."""

import pytest

from tests.support.process import run
from tests.support.scenarios import OPENING, load, write
from tsctsf.base.errors import UserError
from tsctsf.config.sources import load_settings, stray_variables


def read(folder, text):
    (folder / "sim.yaml").write_text(text)
    remarks = []
    settings = load_settings(folder / "sim.yaml", {}, {}, warn=remarks.append)
    return settings, [each.partition("sim.yaml:")[2] for each in remarks]


@pytest.mark.parametrize(
    ("line", "tag"),
    [
        ("controlToken: !ENV MY_TOKEN", "!ENV"),
        ("controlToken: !secret", "!secret"),
        ("controlToken: !!binary YQ==", "!!binary"),
        ("controlToken: !<tag:example.com,2020:env> A", "tag:example.com,2020:env"),
        ("ues: !include {}", "!include"),
        ("allowedOrigins: !reset []", "!reset"),
        ("!key port: 1", "!key"),
        ("db: !!python/object/apply:os.getenv [DB]", "!!python/object/apply:os.getenv"),
    ],
)
def test_a_tag_that_is_not_implemented_is_refused_with_its_name_and_line(tmp_path, line, tag):
    with pytest.raises(UserError) as error:
        read(tmp_path, f"seed: 1\n{line}\n")
    assert f"sim.yaml:2: the YAML tag {tag} is not supported" in str(error.value)
    assert "TSCTSF_*" in str(error.value)


def test_a_tag_in_a_scenario_is_refused_too(tmp_path):
    with pytest.raises(UserError, match=r"story.yaml:12: the YAML tag !Ref is not"):
        load(write(tmp_path, "advance: !Ref span"))


def test_the_standard_tags_mean_what_they_say(tmp_path):
    text = "controlToken: !!str null\nport: !!int '80'\nstrict: !!bool yes\napis: !!map {}\n"
    settings, remarks = read(tmp_path, text)
    assert (settings.control_token, settings.port, settings.strict) == ("null", 80, True)
    assert remarks == []
    with pytest.raises(UserError, match="the YAML tag !!int does not fit its value"):
        read(tmp_path, "controlToken: !!int abc")


@pytest.mark.parametrize(
    ("text", "remark"),
    [
        ("network:\n  capacityDl:", "2: network.capacityDl is empty, so it is the default, 1 Gbps"),
        ("cells: {a: {capacityUl: }}", "so it is the preset's or else the default, 1 Gbps"),
        ("ues: {10.45.0.2: {delayDlMs: }}", "delayDlMs is empty, so the UE inherits it"),
        ("policy:\n  allowedAfs:", "policy.allowedAfs is empty, so it counts as not set"),
        ("controlToken:", "1: controlToken is empty, so it counts as not set"),
        ("port:", "1: port is empty, so it is the default, 7777"),
        ("controlToken: ${MY_TOKEN}", "controlToken is taken as written, with no variable filled"),
        ("db: '{{ folder }}/x.db'", "db is taken as written"),
    ],
)
def test_what_loads_but_may_not_be_meant_is_said(tmp_path, text, remark):
    assert [remark in each for each in read(tmp_path, text)[1]] == [True]


def test_a_written_null_and_an_empty_section_need_no_remark(tmp_path):
    text = "network: {capacityDl: null}\nues:\n  10.45.0.2:\npolicy:\ncells:\n"
    assert read(tmp_path, text)[1] == []


def test_check_says_it_of_configurations_and_scenarios(tmp_path):
    (tmp_path / "sim.yaml").write_text("network:\n  capacityDl:\n")
    write(tmp_path, "setUe: {ue: 10.45.0.2, capacityDl: }", "reset:", opening=OPENING)
    result = run("check", tmp_path)
    assert (result.returncode, result.stdout.count("is empty")) == (0, 2)
    assert "story.yaml:12: step 2: setUe.capacityDl is empty, so it is null" in result.stdout


def test_an_empty_variable_is_said():
    said = list(stray_variables({"TSCTSF_CONTROL_TOKEN": ""}))
    assert said == ["TSCTSF_CONTROL_TOKEN is empty, so it sets nothing"]
