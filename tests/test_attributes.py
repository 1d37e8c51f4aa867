"""Every attribute of the Release 19 files is in our models, or docs/conformance.md lists it."""

import re
from collections import defaultdict
from pathlib import Path

import pytest

from tests.support import official
from tsctsf.documents.annotations import members, options
from tsctsf.models import ts29122_common, ts29122_qos, ts29514, ts29522, ts29558, ts29565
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
    official.TIME_SYNC: time_sync,
    official.ASTI: asti,
}
NAMED_OTHERWISE = {
    "TscAppSessionContextUpdateData": ts29565.TscAppSessionContextData,
    "ProblemDetailsTsctsfQosTscac": ts29514.ExtendedProblemDetails,
    "ProblemDetailsAsSessionWithQos": ts29514.ExtendedProblemDetails,
    "ProblemDetails": ts29514.ExtendedProblemDetails,
    "TerminationInfo": ts29514.TerminationInfo,
    "TestNotification": ts29122_common.TestNotification,
}
# In a refusal it has rates and tsnQos alone (TS 29.514 5.6.2.30), and no AF sends it.
NOT_COMPARED = {"MediaComponent"}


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
                self.compare(member, source, ours[name].type)


@pytest.fixture(scope="module")
def comparison():
    result = Comparison()
    for file, module in MODULES.items():
        for reference, _ in bodies(official.published(official.NEWEST, file)["paths"], file):
            title = plain(reference.rpartition("/")[2])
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
