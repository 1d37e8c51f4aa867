"""Every attribute of the Release 19 files is in our models, or docs/conformance.md lists it."""

import re
from collections import defaultdict
from pathlib import Path

import msgspec
import pytest

from tests.support import official
from tsctsf.documents.annotations import members, options
from tsctsf.models import (
    ts29122_common,
    ts29122_monitoring,
    ts29122_qos,
    ts29514,
    ts29522,
    ts29558,
    ts29565,
    ts29571,
)
from tsctsf.models import ts29565_asti as asti
from tsctsf.models import ts29565_time_sync as time_sync

pytestmark = pytest.mark.skipif(not official.AT_HAND, reason=official.WHY_NOT)

PAGE = (Path(__file__).parents[1] / "docs/conformance.md").read_text()
# By file, the module with a model of the same name for each body.
MODULES = {
    official.TSCTSF: ts29565,
    official.NEF: ts29122_qos,
    official.EES: ts29558,
    official.SERVICE_PARAMETER: ts29522,
    official.MONITORING: ts29122_monitoring,
    official.TIME_SYNC: time_sync,
    official.ASTI: asti,
}
NAMED_OTHERWISE = {
    "TscAppSessionContextUpdateData": ts29565.TscAppSessionContextData,
    "ProblemDetailsTsctsfQosTscac": ts29514.ExtendedProblemDetails,
    "ProblemDetailsAsSessionWithQos": ts29514.ExtendedProblemDetails,
    "ProblemDetails": ts29514.ExtendedProblemDetails,
    "PatchItem": ts29571.PatchItem,
    "TerminationInfo": ts29514.TerminationInfo,
    "TestNotification": ts29122_common.TestNotification,
}
# In a refusal it has rates and tsnQos alone (TS 29.514 5.6.2.30), and no AF sends it.
NOT_COMPARED = {"MediaComponent"}
# Of monitoring types and features that are not served, or only ever sent by us.
NOT_COMPARED |= {"ConsentRevocNotif", "MonitoringEventReport", "MonitoringEventReports"}
NOT_COMPARED |= {"MonitoringNotification"}

# No AF sends these, so nothing checks them.
ONLY_SENT = ("TsnQosContainer.", "Flows.", "UserPlaneEventReport.", "AfNotification.")
ONLY_SENT += ("QosMonitoringReport.",)
KNOWN_DIFFERENCES = {
    # A later check refuses these, with a better message.
    ("QosMonitoringInformation.waitTime", "taken"),
    ("QosMonitoringInformation.repPeriod", "taken"),
    ("TimeSyncCapability.upNodeId", "taken"),
    ("TimeSyncExposureConfig.upNodeId", "taken"),
    # TS 29.565 demands at least 1, and IEEE 1588 reserves the indexes below 17.
    ("ClockQuality.clockAccuracyIndex", "refused"),
    ("TimeSyncExposureConfig.timeSyncErrBdgt", "refused"),
}
# Of the form of each type that has a pattern, and just beside it.
TEXTS = [
    *("", "0", "a", "00", "001", "0001", "00000A", "00000G", "1F", "0123456789abcdef", "0000A1B2C"),
    *("1 bps", "1.5 Mbps", "2 Tbps", "1 kbps", "1Mbps", ".5 Mbps", "1E-5", "0E-0", "1e-5", "1E-10"),
    *(
        "10.45.0.2",
        "10.45.0.256",
        "10.45.0.02",
        "::1",
        "2001:db8::1",
        "2001:DB8::1",
        "2001:0db8::1",
    ),
    *(
        "2001:db8::/64",
        "2001:db8::/129",
        "02-00-00-00-00-0A",
        "02:00:00:00:00:0a",
        "02-00-00-00-00",
    ),
    *("msisdn-491700000001", "imsi-001010000000001", "extgroupid-a@b", "a@b", "0000000a-001-01-0a"),
]


def schemas_of(file):
    return official.published(official.NEWEST, file)["components"]["schemas"]


def plain(title):
    """A patch's type counts as the type that it patches."""
    return re.sub("(Rm|Patch)$", "", title)


def bodies(node, file):
    """The references to the types of all requests, answers and callbacks under a node."""
    if isinstance(node, dict):
        for key, value in node.items():
            if key == "content":
                schemas = (each["schema"] for each in value.values())
                schemas = (form for each in schemas for form in each.get("oneOf", [each]))
                yield from ((each.get("items", each)["$ref"], file) for each in schemas)
            elif key != "parameters":
                yield from bodies(value, file)


def attributes(schema, file, title=None):
    """Of the objects that a value can be or hold: each with its type's title, schema and file."""
    if "$ref" in schema:
        source, _, pointer = schema["$ref"].partition("#")
        file, title = source or file, pointer.rpartition("/")[2]
        yield from attributes(schemas_of(file)[title], file, title)
        return
    inner = [schema.get("items"), schema.get("additionalProperties")]
    inner += [each for key in ("allOf", "anyOf", "oneOf") for each in schema.get(key, ())]
    for each in inner:
        if isinstance(each, dict):
            yield from attributes(each, file, title)
    for name, member in schema.get("properties", {}).items():
        yield name, plain(title), member, file


def structs_in(annotation):
    for choice in options(annotation):
        if choice.is_struct:
            yield choice.kind
        elif choice.kind in (list, dict):
            yield from structs_in(choice.args[-1])


class Comparison:
    def __init__(self):
        self.served, self.not_served = set(), defaultdict(set)
        # By model, the names that the files have for it.
        self.in_the_files = defaultdict(set)
        # Each attribute that is served: its name, schema, file and our annotation.
        self.values = []
        self._seen = set()

    def compare(self, schema, file, annotation):
        """An object that we keep as plain data, such as a civic address, is served whole."""
        structs = tuple(structs_in(annotation))
        ours = {name: field for each in structs for name, field in members(each).items()}
        tags = {each.__struct_config__.tag_field for each in structs}
        for name, title, member, source in attributes(schema, file) if structs else ():
            if title in NOT_COMPARED:
                continue
            for each in structs:
                self.in_the_files[each].add(name)
            if name not in ours and name not in tags:
                self.not_served[title].add(name)
            elif name in ours and (key := (structs, title, name, id(member))) not in self._seen:
                self._seen.add(key)
                self.served.add(name)
                self.values.append((f"{title}.{name}", member, source, ours[name].type))
                self.compare(member, source, ours[name].type)


@pytest.fixture(scope="module")
def comparison():
    result = Comparison()
    for file, module in MODULES.items():
        for reference, _ in bodies(official.published(official.NEWEST, file)["paths"], file):
            title = plain(reference.rpartition("/")[2])
            if title in NOT_COMPARED:
                continue
            model = NAMED_OTHERWISE.get(title) or getattr(module, title)
            result.compare({"$ref": reference}, file, model)
    return result


def table_under(heading):
    """Each row as the names in its first cell, and those in its second."""
    section = PAGE.partition(f"# {heading}\n")[2].partition("\n#")[0]
    rows = re.findall(r"^\|(.*?)\|(.*?)\|", section, re.MULTILINE)[2:]
    assert rows, heading
    return [[re.findall(r"`(\w+)`", cell) for cell in row] for row in rows]


def test_the_page_lists_exactly_the_attributes_that_are_not_served(comparison):
    listed = {
        title: set(names) for (title,), names in table_under("Attributes that are not served")
    }
    assert listed == comparison.not_served


def test_the_models_have_no_attribute_that_the_files_lack(comparison):
    """But for two earlier spellings."""
    known = comparison.in_the_files
    extra = {name for model, names in known.items() for name in members(model).keys() - names}
    assert extra == {"altQoSReferences", "clockAccuracy"}


def resolved(schema, file):
    while "$ref" in schema:
        source, _, pointer = schema["$ref"].partition("#")
        file = source or file
        schema = schemas_of(file)[pointer.rpartition("/")[2]]
    return schema, file


def probes(schema, file):
    """Values on and beside the edges of a plain type, each with whether the file allows it."""
    schema, file = resolved(schema, file)
    if schema.get("nullable"):
        yield None, True
    if schema.get("type") == "array":
        items = [each for each in probes(schema["items"], file) if each[0] is not None]
        least, most = schema.get("minItems", 0), schema.get("maxItems", 99)
        yield from (([item] * max(least, 1), is_allowed) for item, is_allowed in items)
        for item in [item for item, is_allowed in items if is_allowed][:1]:
            yield from (([item] * n, least <= n <= most) for n in (0, 1, 2, 3))
    elif schema.get("type") == "integer":
        least, most = schema.get("minimum"), schema.get("maximum")
        if least is not None:
            yield from ((least, True), (least - 1, False))
        yield from ((most, True), (most + 1, False)) if most is not None else [(2**31 - 1, True)]
    elif patterns := [
        each["pattern"] for each in (schema, *schema.get("allOf", ())) if "pattern" in each
    ]:
        yield from ((text, all(re.search(each, text) for each in patterns)) for text in TEXTS)


def we_allow(value, annotation):
    try:
        msgspec.convert(value, annotation)
    except msgspec.ValidationError:
        return False
    return True


def test_ranges_patterns_and_null_are_those_of_the_files(comparison):
    differences, compared = defaultdict(list), 0
    for name, member, file, annotation in comparison.values:
        for value, is_allowed in probes(member, file):
            compared += 1
            if we_allow(value, annotation) != is_allowed:
                differences[name, "refused" if is_allowed else "taken"].append(value)
    assert compared > 1000
    assert {key for key in differences if not key[0].startswith(ONLY_SENT)} == KNOWN_DIFFERENCES


def test_those_that_are_said_to_change_nothing_are_served(comparison):
    rows = table_under("Attributes that change nothing in the simulated network")
    assert {name for _, names in rows for name in names} <= comparison.served


@pytest.mark.parametrize(
    ("file", "title", "ours"),
    [
        (official.TSCTSF, "TscEvent", ts29565.TSC_EVENTS),
        (official.NEF, "UserPlaneEvent", ts29122_qos.USER_PLANE_EVENTS),
        (official.PCF, "NotifCapType", (ts29514.PACKET_DELAY, ts29514.CONGESTION)),
        (
            "TS29512_Npcf_SMPolicyControl.yaml",
            "RequestedQosMonitoringParameter",
            [name for names in ts29514.MONITORED.values() for name in names],
        ),
    ],
)
def test_the_page_lists_exactly_the_values_that_are_not_served(file, title, ours):
    listed = {name: set(values) for (name,), values in table_under("Values that are not served")}
    defined = set(schemas_of(file)[title]["anyOf"][0]["enum"])
    assert (defined - set(ours), set(ours) - defined) == (listed.get(title, set()), set())
