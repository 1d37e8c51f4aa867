import pytest

from tests.support.northbound import DELIVERED, GPSI, NOT_DELIVERED, PARAMETERS
from tests.support.sim import FILTER, MAC, UE

OTHER, GROUP = "msisdn-491700000002", "extgroupid-fleet@example.com"
POINT = {"lon": 13.4, "lat": 52.5}
RULE = {
    "trafficDesc": {
        "appDescs": {"a": {"osId": "97a498e3-fc92-5c94-8986-0333d06e4e47", "appIds": {"1": "app"}}},
        "flowDescs": [FILTER],
        "connCaps": ["INTERNET"],
    },
    "routeSelParamSets": [
        {
            "dnn": "factory",
            "spatialValidityTais": [{"plmnId": {"mcc": "001", "mnc": "01"}, "tac": "00A1"}],
            "spatialValidityAreas": [
                {"civicAddress": {"country": "DE"}},
                {"shapes": {"shape": "POINT_UNCERTAINTY_CIRCLE", "point": POINT, "uncertainty": 5}},
            ],
        }
    ],
}


async def outcomes(sim):
    return [
        (each["reportEvent"], each.get("gpsis"), each.get("eventInfo", {}).get("failureCause"))
        for each in await sim.events()
    ]


async def test_the_outcome_follows_the_ue_and_is_told_once(sim):
    await sim.set_ue(gpsi=GPSI, connected=False)
    location = await PARAMETERS.create(sim)
    assert await outcomes(sim) == [(NOT_DELIVERED, [GPSI], "UE_TEMP_UNREACHABLE")]
    await sim.restart()
    await sim.set_ue(delayDlMs=5)
    await sim.set_ue(connected=True)
    await sim.set_ue(connected=False)
    await sim.patch(location, subNotifEvents=[NOT_DELIVERED])
    assert await outcomes(sim) == [(DELIVERED, [GPSI], None)]
    await sim.patch(location, paramOverPc5="0d")
    await sim.set_ue(connected=True)
    assert await outcomes(sim) == [(NOT_DELIVERED, [GPSI], "UE_TEMP_UNREACHABLE")]
    assert {call.body[0]["subscription"] for call in sim.af.calls} == {location}
    assert (await sim.view(location))["state"] == "provisioned"


@pytest.mark.parametrize(
    ("unknown_ues", "outcome"),
    [
        ("attach", (DELIVERED, [GPSI], None)),
        ("reject", (NOT_DELIVERED, [GPSI], "UE_NOT_REACHABLE")),
    ],
)
async def test_an_unknown_ue_follows_the_setting(start_sim, unknown_ues, outcome):
    sim = await start_sim(unknownUes=unknown_ues)
    await PARAMETERS.create(sim)
    assert await outcomes(sim) == [outcome]


@pytest.mark.parametrize("target", [{"externalGroupId": "fleet@example.com"}, {"anyUeInd": True}])
async def test_several_ues_share_one_array(sim, target):
    await sim.set_ue(gpsi=GPSI, groups=[GROUP])
    await sim.set_ue("10.45.0.3", gpsi=OTHER, groups=[GROUP], connected=False)
    await PARAMETERS.create(sim, gpsi=None, **target)
    assert await outcomes(sim) == [
        (DELIVERED, [GPSI], None),
        (NOT_DELIVERED, [OTHER], "UE_TEMP_UNREACHABLE"),
    ]
    await sim.set_ue("10.45.0.4", groups=[GROUP])
    assert (await outcomes(sim), len(sim.af.calls)) == ([(DELIVERED, None, None)], 2)


async def test_prose_and_ursp_parameters_are_kept_whole(sim):
    prose = ("paramForProSeDd", "paramForProSeDc", "paramForProSeU2NRelUe", "paramForProSeRemUe")
    given = {"urspGuidance": [RULE], **dict.fromkeys(prose, "0a")}
    reply = await PARAMETERS.post(sim, **given)
    assert ({name: reply.body[name] for name in given}, await sim.findings()) == (given, [])
    assert (await sim.patch(reply.location, **dict.fromkeys(given))).status == 200
    assert (await sim.patch(reply.location, paramOverPc5=None)).refusal[::2] == (
        400,
        "/paramOverPc5",
    )


async def test_revocation_can_be_forced_and_termination_cannot(sim):
    location = await PARAMETERS.established(sim)
    path = f"/sessions/{location.rpartition('/')[2]}"
    await sim.control("POST", f"{path}/events", {"event": "AUTH_REVOKED"})
    await sim.control("POST", f"{path}/events", {"event": NOT_DELIVERED})
    await sim.control("POST", f"{path}/terminate", status=409)
    revoked, failed = await sim.events()
    assert revoked == {"subscription": location, "authResult": "AUTH_REVOKED"}
    assert failed["eventInfo"] == {"failureCause": "UNSPECIFIED"}


async def test_the_list_filters_and_the_finding_for_an_address(sim):
    by_gpsi = await PARAMETERS.create(sim)
    by_ip = await PARAMETERS.create(sim, gpsi=None, ueIpv4=UE)
    by_mac = await PARAMETERS.create(sim, gpsi=None, ueMac=MAC)
    for query, expected in [
        ({"gpsis": f"{OTHER},{GPSI}"}, by_gpsi),
        ({"ip-addrs": f'{{"ipv4Addr": "{UE}"}}', "ip-domain": "any"}, by_ip),
        ({"mac-addrs": MAC}, by_mac),
    ]:
        (listed,) = (await sim.request("GET", PARAMETERS.collection(), params=query)).body
        assert listed["self"] == expected
    both = await sim.request(
        "GET", PARAMETERS.collection(), params={"gpsis": GPSI, "mac-addrs": MAC}
    )
    assert both.status == 400
    assert await sim.findings() == [
        ("address-as-target", "/ueIpv4"),
        ("address-as-target", "/ueMac"),
    ]


def guidance(**traffic):
    return {"urspGuidance": [{"trafficDesc": traffic}]}


@pytest.mark.parametrize(
    ("changes", "pointer"),
    [
        ({"afServiceId": None}, "/afServiceId"),
        ({"appId": "app"}, "/appId"),
        ({"afServiceId": None, "dnn": "factory"}, "/snssai"),
        ({"afServiceId": None, "appId": "app", "urspGuidance": [RULE]}, "/urspGuidance"),
        ({"gpsi": None, "anyUeInd": False}, "/gpsi"),
        ({"anyUeInd": True}, "/anyUeInd"),
        ({"paramOverPc5": None}, "/paramOverPc5"),
        ({"notificationDestination": None}, "/notificationDestination"),
        (guidance(), "/urspGuidance/0/trafficDesc"),
        (guidance(flowDescs=["permit"]), "/urspGuidance/0/trafficDesc/flowDescs/0"),
        (
            guidance(flowDescs=[FILTER], ethFlowDescs=[{"ethType": "0800"}]),
            "/urspGuidance/0/trafficDesc/ethFlowDescs",
        ),
    ],
)
async def test_a_broken_combination_rule_is_refused(sim, changes, pointer):
    assert (await PARAMETERS.post(sim, **changes)).refusal[::2] == (400, pointer)


async def test_the_websocket_feature_needs_the_test_notifications(sim):
    assert (await PARAMETERS.post(sim, suppFeat="C")).body["suppFeat"] == "4"
