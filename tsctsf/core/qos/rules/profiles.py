"""The QoS that is asked for, its alternatives, and the traffic pattern."""

from collections.abc import Callable

from tsctsf.base.errors import incorrect, missing
from tsctsf.core.rules.values import instant_of
from tsctsf.documents.shape import quote
from tsctsf.journal import findings
from tsctsf.journal.findings import Finding
from tsctsf.models.ts29122_common import TimeWindow
from tsctsf.models.ts29122_qos import TscQosRequirement
from tsctsf.models.ts29514 import (
    AlternativeServiceRequirementsData,
    PeriodicityRange,
    TscaiInputContainer,
)
from tsctsf.models.ts29565 import TscAppSessionContextData
from tsctsf.models.ts29571 import parse_bit_rate


def check_qos(
    context: TscAppSessionContextData,
    is_known_reference: Callable[[str], bool],
    found: list[Finding],
) -> None:
    individual = context.has_individual_parameters
    if context.alt_qos_references and context.alt_qos_reqs:
        raise incorrect("/altQosReqs", "cannot be sent with alternative QoS references")
    if context.qos_reference is None and not individual and not context.alt_qos_reqs:
        raise missing("/qosReference", "is required, unless tscQosReq has individual parameters")

    references = {"/qosReference": context.effective_qos_reference}
    for index, alternative in enumerate(context.alt_qos_references or ()):
        references[f"/altQosReferences/{index}"] = alternative
    for pointer, reference in references.items():
        if reference is not None and not is_known_reference(reference):
            detail = f"{quote(reference)} is not in the catalogue, so it sets no conditions"
            found.append(findings.UNKNOWN_QOS_REFERENCE.broken(pointer, detail))

    if context.alt_qos_references and individual:
        detail = "is sent together with individual parameters"
        found.append(findings.MISMATCHED_ALTERNATIVES.broken("/altQosReferences", detail))
    if context.alt_qos_reqs:
        if not individual:
            detail = "overrides qosReference, which leaves the main profile with no conditions"
            found.append(findings.MISMATCHED_ALTERNATIVES.broken("/altQosReqs", detail))
        _check_parameter_sets(context.alt_qos_reqs, found)
    if context.tsc_qos_req:
        _check_requirement(context.tsc_qos_req, found)
    if context.temp_in_validity:
        _check_window(context.temp_in_validity, "/tempInValidity")


def _check_parameter_sets(
    sets: list[AlternativeServiceRequirementsData], found: list[Finding]
) -> None:
    names = set()
    for index, each in enumerate(sets):
        at = f"/altQosReqs/{index}"
        if each.alt_qos_param_set_ref in names:
            raise incorrect(f"{at}/altQosParamSetRef", "is used by an earlier set")
        names.add(each.alt_qos_param_set_ref)
        _check_pdu_sets(each, at, found)
        if each.pdb or each.per or (each.gbr_dl and each.gbr_ul) or each.uses_ext_qos_r19:
            continue
        if not each.gbr_dl and not each.gbr_ul:
            raise missing(f"{at}/pdb", "is required, or else gbrUl and gbrDl, or per with ExtQoS")
        found.append(
            findings.ONE_WAY_ALTERNATIVE.broken(at, "has a bit rate for one direction only")
        )


def _check_pdu_sets(
    given: AlternativeServiceRequirementsData, at: str, found: list[Finding]
) -> None:
    """TS 29.514 5.6.2.47 NOTE 2."""
    for way, qos in (("Dl", given.pdu_set_qos_dl), ("Ul", given.pdu_set_qos_ul)):
        if qos and qos.pdu_set_handling_info is not None:
            pointer = f"{at}/pduSetQos{way}/pduSetHandlingInfo"
            found.append(findings.IDLE_ATTRIBUTE.broken(pointer, "has no effect in an alternative"))


def _check_requirement(qos: TscQosRequirement, found: list[Finding]) -> None:
    if qos.max_tsc_burst_size and qos.max_tsc_burst_size_small:
        raise incorrect("/tscQosReq/maxTscBurstSizeSmall", "cannot be sent with maxTscBurstSize")
    for way, gbr, mbr in (
        ("Dl", qos.req_gbr_dl, qos.req_mbr_dl),
        ("Ul", qos.req_gbr_ul, qos.req_mbr_ul),
    ):
        if gbr and mbr and parse_bit_rate(gbr) > parse_bit_rate(mbr):
            detail = f"is above reqMbr{way}, {mbr}"
            found.append(findings.GBR_ABOVE_MBR.broken(f"/tscQosReq/reqGbr{way}", detail))
    for name, pattern in qos.tscai_inputs.items():
        _check_pattern(pattern, f"/tscQosReq/{name}", found)
        if pattern.burst_arrival_time_wnd and qos.cap_bat_adaptation:
            raise incorrect("/tscQosReq/capBatAdaptation", "cannot be sent with an arrival window")


def _check_pattern(pattern: TscaiInputContainer, at: str, found: list[Finding]) -> None:
    """TS 29.514 5.6.2.39."""
    window = pattern.burst_arrival_time_wnd
    if pattern.burst_arrival_time:
        instant_of(pattern.burst_arrival_time, f"{at}/burstArrivalTime")
    elif window:
        raise missing(f"{at}/burstArrivalTime", "is required with burstArrivalTimeWnd")
    if window:
        _check_window(window, f"{at}/burstArrivalTimeWnd")
    if pattern.periodicity_range:
        if pattern.periodicity is None:
            raise missing(f"{at}/periodicity", "is required with periodicityRange")
        if window is None:
            raise missing(f"{at}/burstArrivalTimeWnd", "is required with periodicityRange")
        _check_range(pattern.periodicity_range, f"{at}/periodicityRange", found)


def _check_range(allowed: PeriodicityRange, at: str, found: list[Finding]) -> None:
    """TS 29.514 5.6.2.48."""
    lower = allowed.lower_bound
    upper = allowed.upper_bound
    has_bounds = lower is not None or upper is not None
    if allowed.add_periodic_vals:
        if not (allowed.periodic_vals or has_bounds):
            return
        # This is no error, since the OpenAPI file allows it only with one of the other two forms.
        detail = f"has no effect with {'periodicVals' if allowed.periodic_vals else 'the bounds'}"
        found.append(findings.IDLE_ATTRIBUTE.broken(f"{at}/addPeriodicVals", detail))
    if allowed.periodic_vals:
        if has_bounds:
            raise incorrect(f"{at}/periodicVals", "cannot be sent with the bounds")
    elif lower is None or upper is None:
        reason = "needs both lowerBound and upperBound, or else periodicVals or addPeriodicVals"
        raise incorrect(at, reason)
    elif lower > upper:
        raise incorrect(f"{at}/upperBound", "is below lowerBound")


def _check_window(window: TimeWindow, at: str) -> None:
    start = instant_of(window.start_time, f"{at}/startTime")
    if instant_of(window.stop_time, f"{at}/stopTime") < start:
        raise incorrect(f"{at}/stopTime", "is before startTime")
