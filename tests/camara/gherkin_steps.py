"""What the steps of CAMARA's Gherkin scenarios do. A step that nothing here matches fails."""

import copy
import re
import uuid
from datetime import datetime

from tests.support import camara
from tests.support.camara import CREDENTIAL, QOD, device
from tests.support.sim import UE

STEPS = []
ABSENT = object()
# The only profile that is not in CAMARA's own set, and cannot be used.
RETIRED = "retired"
SETTINGS = {
    "camara": {"requireToken": True},
    "unknownUes": "reject",
    "ues": {UE: {}},
    "qosProfiles": {RETIRED: {"status": "DEPRECATED"}, "resting": {"status": "INACTIVE"}},
}
_PORTS = {"ports": [80], "ranges": [{"from": 5010, "to": 5020}]}


def step(pattern):
    """In a pattern, <> is a quoted text."""

    def register(function):
        STEPS.append((re.compile(pattern.replace("<>", '"([^"]*)"')), function))
        return function

    return register


def keys_of(path):
    return [int(k) if k.isdigit() else k for k in re.findall(r"\w+", path.replace("*", "0"))]


def get(data, path):
    for key in keys_of(path):
        # The scenarios write `ranges.from` for an item's `from`.
        data = data[0] if isinstance(data, list) and isinstance(key, str) else data
        data = data[key] if isinstance(key, int) else data.get(key, ABSENT)
        if data is ABSENT:
            break
    return data


class Run:
    """One scenario. It starts with a request that would succeed."""

    def __init__(self, sim, sink):
        self.sim, self.sink = sim, sink
        self.headers, self.identifier, self.created, self.asked = {}, None, None, None
        sink.take()

    async def do(self, text):
        for pattern, function in STEPS:
            if found := pattern.search(" ".join(text.split())):
                return await function(self, *found.groups())
        raise LookupError(f"no step for: {text}")

    async def bearer(self, **grant):
        issued = await self.sim.control("POST", "/tokens", {"afId": "tester"} | grant)
        return f"Bearer {issued['accessToken']}"

    def whole_request(self):
        sink = {"sink": self.sink.url, "sinkCredential": CREDENTIAL}
        ports = {"devicePorts": _PORTS, "applicationServerPorts": _PORTS}
        body = camara.session(**sink, **ports) if self.root == QOD else camara.assignment(**sink)
        return copy.deepcopy(body)

    async def create(self):
        """Replaces the one from before, which would conflict."""
        headers = {"Authorization": await self.bearer()}
        if self.created:
            await self.sim.request("DELETE", self.created.location, headers=headers)
            await self.sim.advance(0)
            self.sink.take()
        self.asked = self.whole_request()
        collection = camara.SESSIONS if self.root == QOD else camara.ASSIGNMENTS
        self.created = await self.sim.request("POST", collection, self.asked, headers=headers)
        assert self.created.status == 201
        self.identifier = self.created.location.rpartition("/")[2]
        await self.sim.advance(1)

    def put(self, path, value):
        *parents, last = keys_of(path)
        holder = get(self.body, ".".join(map(str, parents)))
        holder = holder[0] if isinstance(holder, list) and isinstance(last, str) else holder
        if value is ABSENT:
            holder.pop(last, None)
        else:
            holder[last] = value

    def items(self):
        return self.reply.body if isinstance(self.reply.body, list) else [self.reply.body]

    def fits(self, body, pointer):
        problem = camara.flaw(body, self.root, pointer.removeprefix("#"))
        assert problem is None, problem


# The setting.


@step("^the resource <>")
async def resource(run, path):
    run.path, run.root = path, camara.root_of(path)
    usual = {
        "sessions": run.whole_request(),
        "qos-assignments": run.whole_request(),
        "extend": {"requestedAdditionalDuration": 30},
        "retrieve-sessions": {"device": device()},
        "retrieve-qos-assignment": {"device": device()},
        "retrieve-qos-profiles": {},
    }
    run.body = usual.get(path.rpartition("/")[2])
    if path.endswith("/retrieve-qos-assignment"):
        await run.create()


@step("^an environment|^that some types|assignment synchronously$|^the .maxDuration. for")
@step("body is set (?:by default|to a valid)|^a request body compliant")
@step("^a valid testing device supported .*(?:body|no QoS active .*)$")
@step("is set to (?:a valid (?:application|duration|additional|QoS)|a URL|a value long)")
@step("is set to a valid access token accepted|is set to the value for that")
async def holds_already(run):
    pass


@step('^an existing QoS profile$|^the path param "name" is set by default')
async def profile_in_path(run):
    run.identifier = "QOS_E"


@step("^an existing QoS (?:session|assignment) created|by default to an? existing QoS [sa]")
@step("already exists for that device|with QoS active sessions|with an existing QoS assignment")
async def existing(run):
    await run.create()
    run.sink.take()


@step("has been created successfully")
async def just_created(run):
    await run.create()


@step("without an existing QoS assignment")
async def none_existing(run):
    await run.sim.control("POST", "/reset?afId=tester")


@step("session failed to be created|with qosStatus not")
async def failed(run):
    await run.sim.set_ue(capacityDl="1 bps")
    await run.create()


@step("assignment deleted in the last")
async def ended_by_the_network(run):
    await run.create()
    await run.sim.set_ue(capacityDl="1 bps")
    await run.sim.advance(359)


# The request.


@step('^the header "Authorization" is (.*)')
async def authorization(run, how):
    grant = {}
    if re.search("3-legged|identifying a device", how):
        grant = {"ue": UE}
    elif "expired" in how:
        grant = {"expiresInSeconds": 0}
    elif "which did not create" in how:
        grant = {"afId": "another"}
    elif "does not include scope" in how:
        text = (camara.FOLDER / camara.FILES[run.root]).read_text()
        scopes = set(re.findall(rf"{run.root.split('/')[1]}:[\w:-]+", text))
        grant = {"scopes": sorted(scopes - {how.split()[-1]})}
    run.headers["Authorization"] = await run.bearer(**grant)
    if "invalid" in how:
        run.headers["Authorization"] += "0"
    if how in ("not sent", "removed"):
        del run.headers["Authorization"]


@step("^the header <> is set to <>")
async def header(run, name, value):
    run.headers[name] = value


@step("^the header <> complies")
async def correlator(run, name):
    run.headers[name] = str(uuid.uuid4())


@step("path parameter .* (not a UUID|random UUID|random string|not match|length not)")
async def wrong_identifier(run, how):
    wrong = {"random UUID": str(uuid.uuid4()), "not match": "a!b", "length not": "ab"}
    run.identifier = wrong.get(how, "nothing-by-this-name")


@step("^the request body is (not included|set to {}|set to any value)")
async def wrong_body(run, how):
    run.body = {"not included": None, "set to {}": {}}.get(how, ["no object"])


@step("^the request body properties <> and <> are not included")
async def two_left_out(run, *paths):
    for path in paths:
        run.put(path, ABSENT)


@step("^the request (?:body )?property <> (.*)")
async def request_property(run, path, how):
    if "does not comply" in how:
        run.body["device"] = device()
    values = {
        "is not included": ABSENT,
        "{}": {},
        "does not comply": 5,
        "does not identify": device("10.45.9.9"),
        "to a valid device": device(),
        "identifiers not supported": {"networkAccessIdentifier": "1@example.com"},
        "between 0 and": 65536,
        "other than": "mac",
        "existent": "nothing-by-this-name",
        "invalid duration": 86401,
        "exceeds the": 86400,
        "existing QoS profile": "QOS_E",
    }
    literal = re.fullmatch(r'is set to (?:"(.*)"|the value (\w+))', how)
    (value,) = [literal[1] or literal[2]] if literal else [v for k, v in values.items() if k in how]
    run.put(path, value)


@step("exists but is not applicable")
async def unusable_profile(run):
    run.put("qosProfile", RETIRED)


@step("^the (?:request <>|HTTP <> request) is sent")
async def send(run, operation, method):
    if method is None:
        paths = camara.document(run.root)["paths"][run.path.removeprefix(run.root)]
        method = next(
            m for m, each in paths.items() if m != "parameters" and each["operationId"] == operation
        )
    path = re.sub("{.*}", run.identifier or "", run.path)
    run.asked = run.asked or run.body
    run.reply = await run.sim.request(method.upper(), path, run.body, headers=run.headers)


# The answer.


@step(r"^the response status code is (\d+)")
async def status(run, code):
    assert run.reply.status == int(code), run.reply.body


@step("^the response header <> is <>")
async def response_header(run, name, value):
    assert run.reply.headers[name] == value


@step("^the response header <> has (?:the )?same value")
async def repeated_header(run, name):
    assert run.reply.headers[name] == run.headers[name]


@step("^the response body complies .*<>")
async def body_fits(run, pointer):
    run.fits(run.reply.body, pointer)


@step("^(?:each item of )?the response array(?:.*(only one))?.* complies .*<>")
async def items_fit(run, only_one, pointer):
    assert len(run.items()) == 1 if only_one else run.items()
    for item in run.items():
        run.fits(item, pointer)


@step(r"^each item .* has property <> equal to (\w+)")
async def all_equal(run, path, value):
    assert {item[keys_of(path)[-1]] for item in run.items()} == {value}


@step(r"^the response body is \[\]")
async def empty(run):
    assert run.reply.body == []


@step("^the response property <> (?:matches the rule: )?(.*)")
async def response_property(run, path, rule):
    await holds(run, run.reply.body, path, rule)


@step("^in all items in the response, property <> (.*)")
async def item_property(run, path, rule):
    assert run.items()
    for item in run.items():
        await holds(run, item, path, rule)


async def holds(run, data, path, rule):
    value, quoted = get(data, path), re.findall('"([^"]*)"', rule)
    if found := re.match('exists only if "(.*?)" is (not )?"(.*?)"', rule):
        assert value is ABSENT or (get(data, found[1]) == found[3]) != bool(found[2])
        if value is not ABSENT and "in the past" in rule:
            now = (await run.sim.control("GET", "/clock"))["now"]
            assert datetime.fromisoformat(value) <= datetime.fromisoformat(now)
        if value is not ABSENT and "later than" in rule:
            assert datetime.fromisoformat(value) > datetime.fromisoformat(get(data, quoted[-1]))
    elif re.search("(as returned for|same value as) create", rule):
        assert value == run.created.body[keys_of(path)[-1]]
    elif re.search("same value|value provided for", rule):
        assert value == get(run.asked, path)
    elif re.fullmatch(r"is \d+", rule):
        assert value == int(rule[3:])
    elif re.match('is (set to )?"', rule):
        assert value in quoted
    elif "friendly text" in rule:
        assert len(value.split()) >= 3
    elif rule == "does not exist":
        assert value is ABSENT
    elif "equal to path param" in rule:
        assert value == run.identifier
    elif "equal to the request body" in rule:
        assert value == get(run.body, quoted[0])
    elif "not lower than" in rule:
        assert value >= get(run.body, quoted[0])
    elif "does not exceed" in rule:
        path, headers = f"{camara.PROFILES}/qos-profiles/{data['qosProfile']}", run.headers
        profile = await run.sim.request("GET", path, headers=headers)
        assert profile.body["maxDuration"]["unit"] == "Seconds"
        assert value <= profile.body["maxDuration"]["value"]
    else:
        assert rule == "is unique", rule
        assert [call.body["id"] for call in run.sink.calls].count(value) == 1


# The event.


@step("becomes known|outcome is known")
async def outcome(run):
    await run.sim.advance(0)


@step("^an event is received")
async def received(run):
    await run.sim.advance(0)
    (run.event,) = run.sink.take()


@step(r"^the event header <> is set to <>( \+)?")
async def event_header(run, name, value, plus_token):
    assert run.event.headers[name] == value + (camara.SECRET if plus_token else "")


@step("^the event body complies .*<>")
async def event_fits(run, pointer):
    run.fits(run.event.body, pointer)


@step("^the event body property <> (.*)")
async def event_property(run, path, rule):
    await holds(run, run.event.body, path, rule)
