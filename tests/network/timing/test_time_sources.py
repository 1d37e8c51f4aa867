from decimal import Decimal

import msgspec
import pytest

from tsctsf.models.ts29571_time import ClockQualityAcceptanceCriterion
from tsctsf.network.timing.sources import Criteria, TimeSource, accuracy_of_index


def criteria(states=None, parents=None, **quality):
    keys = {"synchronizationState": states, "parentTimeSource": parents, "clockQuality": quality}
    return Criteria.of(msgspec.convert(keys, ClockQualityAcceptanceCriterion))


def test_the_accuracy_index_is_that_of_ieee_1588():
    known = {"17": "0.001", "1e": "2.5", "20": 25, "21": 100, "23": 1000, "2F": 10**9, "30": 10**10}
    assert {i: accuracy_of_index(i) for i in known} == {i: Decimal(n) for i, n in known.items()}


@pytest.mark.parametrize(
    ("asked", "source", "shortfall"),
    [
        (criteria("LOCKED", traceabilityToUtc=True, traceabilityToGnss=True), {}, None),
        (criteria(["LOCKED", "HOLDOVER"]), {"state": "HOLDOVER"}, None),
        (criteria("LOCKED"), {"state": "FREERUN"}, "state is FREERUN, not LOCKED"),
        (criteria("LOCKED"), {"unreported": ["state"]}, "state is not reported"),
        (criteria(traceabilityToGnss=False), {"traceableToGnss": False}, None),
        (criteria(traceabilityToUtc=False), {}, None),
        (criteria(parents="GNSS"), {}, "parentTimeSource is not reported"),
        (
            criteria(parents="GNSS"),
            {"parentTimeSource": "NTP"},
            "parentTimeSource is NTP, not GNSS",
        ),
        (criteria(frequencyStability=0), {}, "frequencyStability is not reported"),
        (criteria(frequencyStability=9), {"frequencyStability": 9}, None),
        (criteria(clockAccuracy="22"), {"accuracyNs": 250}, None),
        (criteria(clockAccuracyIndex="22"), {"accuracyNs": 251}, "accuracyNs is 251, above 250"),
        (criteria(clockAccuracyValue=2), {"accuracyNs": 51}, "accuracyNs is 51, above 50"),
        (criteria(clockAccuracy="FE"), {"accuracyNs": 10**12}, None),
    ],
)
def test_every_criterion_must_pass(asked, source, shortfall):
    assert asked.shortfall(msgspec.convert(source, TimeSource)) == shortfall


@pytest.mark.parametrize(
    ("strict", "loose"),
    [
        (criteria("LOCKED"), criteria(["LOCKED", "HOLDOVER"])),
        (criteria(parents="GNSS"), criteria(parents=["GNSS", "PTP"])),
        (criteria(traceabilityToUtc=True), criteria(traceabilityToUtc=False)),
        (criteria(frequencyStability=1), criteria(frequencyStability=2)),
        (criteria(clockAccuracyValue=3), criteria(clockAccuracyIndex="21")),
    ],
)
def test_a_request_may_be_no_stricter_than_the_subscription(strict, loose):
    assert strict.stricter_than(loose)
    assert not loose.stricter_than(strict)
    assert not strict.stricter_than(strict)
    assert not strict.stricter_than(criteria())
