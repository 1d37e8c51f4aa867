from pathlib import Path

import pytest

from tsctsf.base.errors import UserError
from tsctsf.config.sources import load_settings, stray_variables

FILE = """\
port: 1000
strict: yes
network: &defaults {delayDlMs: 2.5, packetErrorRate: 1E-5}
ues:
  10.45.0.2: {<<: *defaults, snssai: {sst: 1, sd: 000001}, dnn: no}
  02:00:00:00:00:01:
qosProfiles:
  größe: {per: 1E-5, pdbMs: 010}
  82: {}
policy:
  # allowedAfs: [plc]
clockStart: 2030-01-01T00:00:00Z
"""


@pytest.fixture
def load(tmp_path):
    def load(content, environ=None, flags=None):
        path = tmp_path / "c.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_settings(path, environ or {}, flags or {})

    return load


def test_flags_beat_variables_which_beat_the_file(load):
    assert load(FILE).port == 1000
    assert load(FILE, {"TSCTSF_PORT": "2000"}).port == 2000
    assert load(FILE, {"TSCTSF_PORT": "2000"}, {"--port": "3000"}).port == 3000
    assert load(FILE, flags={"--strict": "False"}).strict is False


def test_variables_reach_nested_settings_and_lists(load):
    variables = {"TSCTSF_NETWORK_CAPACITY_DL": "5 Mbps", "TSCTSF_POLICY_ALLOWED_AFS": "a, 7"}
    settings = load(FILE, variables)
    assert (settings.network.capacity_dl, settings.network.delay_dl_ms) == ("5 Mbps", 2.5)
    assert settings.policy.allowed_afs == ["a", "7"]


def test_scalars_are_read_as_their_field_needs(load):
    settings = load(FILE)
    ue = settings.ues["10.45.0.2"]
    assert (ue.snssai.sd, ue.dnn, ue.delay_dl_ms) == ("000001", "no", 2.5)
    profile = settings.qos_profiles["größe"]
    assert (profile.per, profile.pdb_ms, settings.strict) == ("1E-5", 10, True)
    assert "02-00-00-00-00-01" in settings.ues
    assert "82" in settings.qos_profiles


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_files_as_editors_save_them_give_the_same(load, encoding, line_end):
    assert load(FILE.replace("\n", line_end).encode(encoding)) == load(FILE)


def test_an_empty_file_gives_the_defaults(load):
    assert load("# nothing\n") == load_settings(None, {}, {})


BOMB = "ues: {}\na0: &a0 [x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
)


@pytest.mark.parametrize("space", ["\N{NO-BREAK SPACE}", "\N{NARROW NO-BREAK SPACE}"])
def test_a_unit_may_follow_the_space_of_a_pasted_figure(load, space):
    text = f"network: {{capacityDl: 20{space}Mbps, delayDlMs: 5{space}ms}}"
    network = load(text.encode()).network
    assert (network.capacity_dl, network.delay_dl_ms) == ("20 Mbps", 5)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("port: 1\nnetwrok: {}", r"c.yaml:2: netwrok is not known; did you mean network\?"),
        ("network: {capacity: 5 Mbps}", r"did you mean capacityDl or capacityUl\?"),
        ("relays: {a: {target: x}}", "relays.a.target is not known; the keys are: .*\\bto\\b"),
        ("cells: {hall: midband}", 'must be an object, not "midband"; the keys are: .*preset'),
        ("network: {cell: urllc}", "not a cell.* add cells: {urllc: {preset: urllc}}$"),
        ("port: 1\nport: 2", "c.yaml:2: port is repeated"),
        ("\nport: 70000", "c.yaml:2: port must be a whole number from 0 to 65535, not 70000"),
        ("ues:\n  10.0.0.1:\n    delayDlMs: 1,5", 'c.yaml:3: ues.10.0.0.1.delayDlMs .* not "1,5"'),
        ("ues:\n  robot: {}", "c.yaml:2: ues.robot is not an IPv4, IPv6 or MAC address"),
        ("ues:\n  '::1': {}\n  '0::1': {}", "c.yaml:3: .* is ::1 again"),
        ("clockStart: 2030-13-01T00:00:00Z", "c.yaml:1: clockStart is not a date"),
        ("core: {pcf: discover}", r"c.yaml:1: core.pcf needs core.nrf"),
        ("core: {pcf: 'pcf:7777'}", r'core.pcf must be a URL such as "http://pcf:7777"'),
        ("core: {nrf: 'http://nrf:99999'}", "core.nrf has a host or a port that is not valid"),
        ("host: 0.0.0.0\ncore: {nrf: 'http://nrf'}", "c.yaml:2: core.nrf needs apiRoot"),
        ("a: [\nb: 1", "c.yaml:[23]: is not valid YAML"),
        ("port: 1\n---\nport: 2", "c.yaml:2: is not valid YAML"),
        ("- 1", "the file must be an object"),
        ("port: 1\n# größe".encode("cp1252"), "c.yaml:2: byte 0xF6 is not UTF-8"),
        ("port: 1\n\x01", "c.yaml:2: holds a control character"),
        pytest.param("a: " + "[" * 40 + "]" * 40, "beyond the limit", id="nesting"),
        ("a: &a [*a]", "beyond the limit"),
        ("a: &a {<<: *a}", "beyond the limit"),
        pytest.param(BOMB, "aliases expanded", id="aliases"),
        pytest.param("#" * (2**21 + 1), "larger than the limit of 2 MiB", id="size"),
    ],
)
def test_a_bad_file_is_refused_with_its_line_and_cause(load, content, message):
    with pytest.raises(UserError, match=message):
        load(content)


def test_a_bad_variable_or_flag_is_named():
    with pytest.raises(UserError, match=r"^TSCTSF_LIMITS_SESSIONS must be a whole number"):
        load_settings(None, {"TSCTSF_LIMITS_SESSIONS": "many"}, {})
    with pytest.raises(UserError, match=r"^--clock must be one of manual, real|real, manual"):
        load_settings(None, {}, {"--clock": "fast"})


def test_values_that_yaml_would_take_for_its_own_need_no_quotes(load):
    settings = load(
        "db: :memory:  # :memory:\nhost: ::\nnotifications: {allow: [fd00::, *.lab.example]}"
    )
    assert (settings.db, settings.host) == (":memory:", "::")
    assert settings.notifications.allow == ["fd00::", "*.lab.example"]


def test_a_tilde_is_the_home_folder(load, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    assert load("db: ~/x.db").db == str(tmp_path / "x.db")
    assert load_settings(Path("~/c.yaml"), {}, {}).db == str(tmp_path / "x.db")


@pytest.mark.parametrize(
    "variables",
    [{"TSCTSF_CONTROL_TOKEN": "s3cret s3cret"}, {"TSCTSF_CORE_NRF": "http://me:s3cret@nrf"}],
)
def test_an_error_shows_no_secret(variables):
    with pytest.raises(UserError) as error:
        load_settings(None, variables, {})
    assert "s3cret" not in str(error.value)


def test_stray_variables_are_named_but_those_of_kubernetes_are_not():
    links = {"TSCTSF_PORT": "tcp://10.0.0.1:7777", "TSCTSF_SERVICE_HOST": "10.0.0.1"}
    links |= {"TSCTSF_PORT_7777_TCP_ADDR": "10.0.0.1", "TSCTSF_DB_PORT": "tcp://10.0.0.2:1"}
    assert load_settings(None, links, {}).port == 7777
    typed = dict.fromkeys(("TSCTSF_NRF", "TSCTSF_STRCT", "tsctsf_seed", "TSCTSF_CONFIG"), "1")
    assert list(stray_variables(links | typed)) == [
        "TSCTSF_NRF is not a setting; did you mean TSCTSF_CORE_NRF?",
        "TSCTSF_STRCT is not a setting; did you mean TSCTSF_STRICT?",
        "tsctsf_seed is not a setting; did you mean TSCTSF_SEED?",
    ]


def test_the_cell_flag_names_a_preset_or_a_configured_cell(load):
    settings = load("", flags={"--cell": "midband"})
    assert (settings.network.cell, settings.cells["midband"].preset) == ("midband", "midband")
    assert list(load("cells: {hall: }", flags={"--cell": "hall"}).cells) == ["hall"]
    with pytest.raises(UserError, match=r"^--cell is .* not a cell.*presets are: midband, urllc"):
        load("", flags={"--cell": "mid"})
    with pytest.raises(UserError, match=r"c.yaml:3: .*cell is .*; did you mean hall\?"):
        load("cells: {hall: }\nues:\n  10.0.0.1: {cell: hal}")
    with pytest.raises(UserError, match=r"c.yaml:1: .*delayQuantilesDl must go from the share 0"):
        load("network: {delayQuantilesDl: [[0, 1], [0.9, 2]]}")
