"""What a create or a change asks for in vain. These are remarks, and no findings."""

from collections.abc import Iterator

from tsctsf.core.qos.session import Session
from tsctsf.core.rules.flow_remarks import flow_remarks
from tsctsf.documents.shape import quote
from tsctsf.models.ts29565 import TscAppSessionContextData


def remarks_on_create(session: Session, context: TscAppSessionContextData) -> list[str]:
    return list(dict.fromkeys([*flow_remarks(context, session.members), *_half_pdu_sets(context)]))


def remarks_on_change(session: Session, context: TscAppSessionContextData) -> list[str]:
    """Only those that the session did not have before."""
    remarks = remarks_on_create(session, context)
    is_overridden = context.qos_reference and not context.effective_qos_reference
    if not (remarks or is_overridden):
        return []
    before = session.decode_context()
    earlier = set(remarks_on_create(session, before))
    remarks = [each for each in remarks if each not in earlier]
    if is_overridden and context.qos_reference != before.qos_reference:
        winner = "tscQosReq" if context.has_individual_parameters else "altQosReqs"
        remarks.append(
            f"the new qosReference {quote(context.qos_reference)} has no effect, since {winner}"
            f" overrides it; set {winner} to null in the same patch"
        )
    return remarks


def _half_pdu_sets(context: TscAppSessionContextData) -> Iterator[str]:
    """TS 23.501 5.7.7.1."""
    for each in context.alt_qos_reqs or ():
        for way, qos in (("Dl", each.pdu_set_qos_dl), ("Ul", each.pdu_set_qos_ul)):
            if qos and bool(qos.pdu_set_delay_budget) != bool(qos.pdu_set_err_rate):
                names = ["pduSetDelayBudget", "pduSetErrRate"]
                given, lacking = names if qos.pdu_set_delay_budget else reversed(names)
                yield (
                    f"the {given} in pduSetQos{way} of {quote(each.alt_qos_param_set_ref)} has no"
                    f" effect without a {lacking}; send both"
                )
