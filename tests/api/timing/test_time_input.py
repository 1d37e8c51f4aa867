"""Bad input gets a problem that points at the field, and doubtful input a finding."""

from tests.support import timing as t
from tests.support.timing import GPSI, LOCKED, SUPI, configuration, distribution, subscription

PAST, NO_DATE = "2029-12-31T23:59:59Z", "2030-02-30T00:00:00Z"
BACKWARDS = {"startTime": "2031-01-01T00:00:00Z", "stopTime": "2030-06-01T00:00:00Z"}
PORTS = "/reqPtpIns/portConfigs"


def ports(*entries):
    return {"reqPtpIns": {"portConfigs": list(entries)}}


def criteria(**keys):
    return LOCKED | {"clkQltAcptCri": keys}


async def test_refusals(sim, time):
    under = await time.subscribe()
    for kind, changes, pointer in (
        (subscription, {"dnn": None}, "/dnn"),
        (subscription, {"dnn": ""}, "/dnn"),
        (subscription, {"supis": None, "anyUeInd": False}, "/supis"),
        (subscription, {"gpsis": [GPSI]}, "/gpsis"),
        (subscription, {"supis": []}, "/supis"),
        (subscription, {"supis": [SUPI] * 257}, "/supis"),
        (subscription, {"subsNotifUri": "mailto:af"}, "/subsNotifUri"),
        (subscription, {"notifMethod": "PERIODIC"}, "/repPeriod"),
        (subscription, {"notifMethod": "PERIODIC", "repPeriod": 0}, "/repPeriod"),
        (subscription, {"expiry": PAST}, "/expiry"),
        (subscription, {"expiry": NO_DATE}, "/expiry"),
        (configuration, {"upNodeId": 2**64}, "/upNodeId"),
        (configuration, {"upNodeId": -1}, "/upNodeId"),
        (configuration, {"reqPtpIns": {"protocol": None}}, "/reqPtpIns/protocol"),
        (configuration, {"timeSyncErrBdgt": 0}, "/timeSyncErrBdgt"),
        (configuration, {"configNotifUri": "/ports"}, "/configNotifUri"),
        (configuration, ports({"n6Ind": False}), f"{PORTS}/0/gpsi"),
        (configuration, ports({"gpsi": GPSI, "supi": SUPI}), f"{PORTS}/0/supi"),
        (configuration, ports({"n6Ind": True}, {"n6Ind": True}), f"{PORTS}/1/n6Ind"),
        (configuration, {"tempValidity": {"stopTime": PAST}}, "/tempValidity/stopTime"),
        (configuration, {"tempValidity": {"startTime": NO_DATE}}, "/tempValidity/startTime"),
        (configuration, {"tempValidity": BACKWARDS}, "/tempValidity/stopTime"),
        (configuration, {"covReq": [{"tacList": ["1"]}]}, "/covReq/0/tacList/0"),
        (configuration, LOCKED | {"clkQltAcptCri": None}, "/clkQltAcptCri"),
        (configuration, LOCKED | {"clkQltDetLvl": "CLOCK_QUALITY_METRICS"}, "/clkQltDetLvl"),
        (
            configuration,
            criteria(clockQuality={"clockAccuracy": "16"}),
            "/clkQltAcptCri/clockQuality/clockAccuracy",
        ),
        (distribution, {"asTimeDisParam": None}, "/asTimeDisParam"),
        (distribution, {"interGrpId": t.INTERNAL_GROUP}, "/interGrpId"),
        (distribution, {"astiNotifUri": None}, "/astiNotifUri"),
        (distribution, {"astiNotifId": None}, "/astiNotifId"),
    ):
        assert (await time.post(kind, under, **changes)).refusal[::2] == (400, pointer), changes
    for body, pointer in (({}, "/supis"), ({"supis": [SUPI], "gpsis": [GPSI]}, "/gpsis")):
        assert (await sim.request("POST", f"{t.ASTI}/retrieve", body)).refusal[2] == pointer
    assert len(await sim.items("/sessions")) == 1


async def test_findings_and_their_refusal_when_strict(start_sim):
    lenient, strict = await start_sim(), await start_sim(strict=True)
    metrics = {"asTimeDisParam": {"clkQltDetLvl": "CLOCK_QUALITY_METRICS"}}
    for kind, changes, finding in (
        (subscription, {"repPeriod": 5}, ("idle-attribute", "/repPeriod")),
        (subscription, {"notifMethod": "PERIODICAL"}, ("unknown-value", "/notifMethod")),
        (subscription, {"subscribedEvents": ["TIME"]}, ("unknown-value", "/subscribedEvents/0")),
        (configuration, {"gmPrio": 1}, ("idle-attribute", "/gmPrio")),
        (configuration, {"clkQltAcptCri": {}}, ("criteria-without-level", "/clkQltDetLvl")),
        (
            configuration,
            criteria(parentTimeSource=["GNSS", "GPS"]),
            ("unknown-value", "/clkQltAcptCri/parentTimeSource/1"),
        ),
        (distribution, metrics, ("idle-attribute", "/asTimeDisParam/clkQltDetLvl")),
    ):
        await lenient.control("POST", "/reset")
        await t.TimeAf(lenient).create(kind, **changes)
        assert await lenient.findings() == [finding]
        assert (await t.TimeAf(strict).post(kind, **changes)).refusal[::2] == (400, finding[1])


async def test_an_instance_has_the_features_of_its_subscription(sim, time):
    under, by_supi = await time.subscribe(suppFeat="F8"), ports({"supi": SUPI, "ptpEnable": False})
    reply = await time.post(configuration, under, covReq=t.IN_THE_HALL, **LOCKED, **by_supi)
    assert (reply.body, await time.ports()) == (configuration(time.url, **by_supi), [{SUPI: False}])
    pointers = ["/covReq", "/clkQltDetLvl", "/clkQltAcptCri", f"{PORTS}/0/supi"]
    assert await sim.findings() == [("feature-not-negotiated", each) for each in pointers]


async def test_the_networks_keys_are_checked(sim):
    for patch, pointer in (
        ({"tac": "1"}, "/tac"),
        ({"upNode": 2**64}, "/upNode"),
        ({"upNodes": {"upf": {}}}, "/upNodes"),
        ({"upNodes": {"01": {}}}, "/upNodes"),
        ({"upNodes": {"1": {"faulty": True}}}, "/upNodes/1/faulty"),
        ({"timeSource": {"state": "LOST"}}, "/timeSource/state"),
        ({"timeAuthorization": {"periods": [{"stopTime": NO_DATE}]}}, "/timeAuthorization/periods"),
        ({"timeAuthorization": {"periods": [BACKWARDS]}}, "/timeAuthorization/periods"),
    ):
        assert (await sim.control("PATCH", "/network", patch, status=400)).refusal[2] == pointer
