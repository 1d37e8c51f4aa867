"""The keys of the configuration as keyword arguments, for editors and type checkers."""

from collections.abc import Sequence
from typing import Any, Literal, Required, TypedDict


class _ChannelKeys(TypedDict, total=False):
    capacityDl: str | None
    capacityUl: str | None
    delayDlMs: float | None
    delayUlMs: float | None
    delayQuantilesDl: Sequence[Sequence[float]] | None
    delayQuantilesUl: Sequence[Sequence[float]] | None
    jitterMs: float | None
    packetErrorRate: str | float | None
    monitoringSupported: bool | None
    tac: str | None
    timeSource: dict[str, Any] | None


class CellKeys(_ChannelKeys, total=False):
    preset: Literal["midband", "urllc"] | None
    busyUes: int | None
    bufferMs: float | None
    handoverGapMs: float | None
    latitude: float | None
    longitude: float | None
    radiusMeters: float | None


class ConditionKeys(_ChannelKeys, total=False):
    cell: str | None
    residenceTimeMs: float | None
    trafficDl: str | None
    trafficUl: str | None
    measurementFails: bool | None
    altQosSupported: bool | None
    altQosInherits: bool | None
    failedChangeKeepsQos: bool | None
    mpxMediaSupported: bool | None
    lostFlowIds: list[int] | None
    batOffsetMs: int | None
    preferredPeriodMs: int | None
    upNode: int | None
    ptpCaps: list[dict[str, Any]] | None
    portFaulty: bool | None
    ptpAllowed: bool | None
    astiAllowed: bool | None
    timeAuthorization: dict[str, Any] | None
    timeBudgetNs: int | None
    coreTimeErrorNs: int | None
    deviceTimeErrorNs: int | None


class NetworkKeys(ConditionKeys, total=False):
    upNodes: dict[str, Any] | None


class UeKeys(ConditionKeys, total=False):
    connected: bool | None
    supi: str | None
    gpsi: str | None
    groups: list[str] | None
    dnn: str | None
    snssai: dict[str, Any] | None


class QosProfileKeys(TypedDict, total=False):
    gbrDl: str
    gbrUl: str
    mbrDl: str
    mbrUl: str
    pdbMs: int
    per: str | float
    priority: int
    burstBytes: int
    delayCritical: bool
    status: Literal["ACTIVE", "INACTIVE", "DEPRECATED"]
    minDurationSeconds: int
    maxDurationSeconds: int


class RelayKeys(TypedDict, total=False):
    ue: Required[str]
    to: Required[str]
    port: int
    client: Literal["ue", "server"]
    serverAddress: str
    serverPort: int
    uePort: int
    appId: str


class PolicyKeys(TypedDict, total=False):
    maxBitRate: str | None
    minPdbMs: int | None
    qosCombinations: list[dict[str, Any]] | None
    allowedAfs: list[str] | None
    allowedSponsors: list[str] | None
