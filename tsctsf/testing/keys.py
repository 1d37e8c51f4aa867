"""The keys of the configuration as keyword arguments, for editors and type checkers."""

from typing import Any, TypedDict


class ConditionKeys(TypedDict, total=False):
    capacityDl: str | None
    capacityUl: str | None
    delayDlMs: float | None
    delayUlMs: float | None
    packetErrorRate: str | float | None
    residenceTimeMs: float | None
    trafficDl: str | None
    trafficUl: str | None
    jitterMs: float | None
    measurementFails: bool | None
    altQosSupported: bool | None
    lostFlowIds: list[int] | None
    batOffsetMs: int | None
    preferredPeriodMs: int | None


class UeKeys(ConditionKeys, total=False):
    connected: bool | None
    gpsi: str | None
    groups: list[str] | None
    dnn: str | None
    snssai: dict[str, Any] | None


class QosProfileKeys(TypedDict, total=False):
    gbrDl: str
    gbrUl: str
    pdbMs: int
    per: str | float
    priority: int


class PolicyKeys(TypedDict, total=False):
    maxBitRate: str | None
    minPdbMs: int | None
    allowedAfs: list[str] | None
    allowedSponsors: list[str] | None
