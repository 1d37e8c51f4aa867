"""Whether the app session at a stored URI is still the one that we created.

The problem: a PCF that restarts forgets its app sessions and may give their URIs to others. A PATCH
or delete sent to such a URI would change somebody else's rule. A GET would show whose it is, but
Open5GS has none.

The method is restart detection by epoch, as with GTP's recovery counter. What identifies this run
of the PCF is stored with each session as its `Provenance`, and compared before each write. The
first of these that is available decides:

1. GET: the app session's `notifUri` holds our random token.
2. The owner: Open5GS names the SUPI and PDU session when it refuses an empty request. Another
   owner proves a loss, though the same one proves nothing.
3. The NRF: a new instance id or `recoveryTime` at the PCF's address is a restart.
4. An idle connection that still answers a PING ends at the same process (`restart_detector.py`).

The invariant: nothing is written to a URI once the evidence says that it may be another's. While
the evidence cannot be fetched, the write fails with 504. Where there never was any, the session is
taken to be ours, and the journal says so.

Example: we create /app-sessions/1 while the NRF lists instance A and connection c1 is open. Later
c1 ends. If the NRF still lists only A, the network cut c1, and the session is ours. If it lists B,
the PCF has restarted and /app-sessions/1 may be anybody's, so the AF gets a termination request.
"""

import contextlib
import re
from typing import NamedTuple

from msgspec.structs import replace

from tsctsf.base.errors import Problem
from tsctsf.journal.entries import Journal
from tsctsf.models.base import Model
from tsctsf.pcf.protocol import PcfSession, Provenance
from tsctsf.pcf.remote import refusals
from tsctsf.pcf.remote.requests import Requests, name_of, root_of
from tsctsf.pcf.remote.restart_detector import RestartDetectors
from tsctsf.sbi.client import Reply
from tsctsf.sbi.discovery import Discovery
from tsctsf.sbi.flavours.flavour import Flavour
from tsctsf.sbi.peers import POLICY_AUTHORIZATION
from tsctsf.sbi.replies import body_as, describe
from tsctsf.sbi.transport import NoAnswer

# A URI that ends in a UUID is not given out twice.
_NEVER_REUSED = re.compile(r"[0-9a-f]{8}(-?[0-9a-f]{4}){3}-?[0-9a-f]{12}$", re.IGNORECASE)
# How Open5GS names the SUPI and the PDU session id in a refusal: [imsi-001010000000001:1].
_OWNER = re.compile(r"\[([^\]\s]+:\d+)\]")
# The answers to a GET of a PCF that shows the app session, and of one that has no GET.
_SHOWN = 200
_NO_GET = (405, 501)


class Loss(NamedTuple):
    reason: str
    # Whether the session may be there all the same, where it can no longer be deleted.
    may_remain: bool = False


GONE = Loss("the PCF no longer knows the session")
TAKEN = Loss("the PCF has given the session's URI to another")
_RELEASED = Loss("the session's PDU session has ended")
_RESTARTED = Loss("the NRF shows that the PCF has restarted")
_CUT_OFF = Loss("the connection to the PCF has ended, as it does at a restart", True)
_UNWATCHED = Loss("nothing shows whether the PCF restarted while the simulator was stopped", True)


class _Callback(Model):
    notif_uri: str


class _Shown(Model):
    asc_req_data: _Callback


class Ownership:
    def __init__(
        self,
        requests: Requests,
        restart_detectors: RestartDetectors | None,
        discovery: Discovery | None,
        flavour: Flavour,
        journal: Journal,
    ) -> None:
        """There are no `restart_detectors` behind an SCP, or if idle connections do not last."""
        self._requests = requests
        self._restart_detectors = restart_detectors
        self._discovery = discovery
        self._flavour = flavour
        self._journal = journal
        # By API root: how that PCF answers a GET of an app session that exists.
        self._get_status: dict[str, int] = {}
        # The API roots of the PCFs whose refusals have been seen to name an owner.
        self._naming_owners: set[str] = set()
        # By the name of a connection: what the NRF last listed while that connection was open.
        self._listed_during: dict[str, frozenset[str]] = {}

    async def observe(self, root: str) -> Provenance:
        """What tells this run of the PCF from the next."""
        seen = Provenance(get_status=self._get_status.get(root, 0))
        if self._discovery and seen.get_status != _SHOWN:
            seen.instances = await self._discovery.instances_at(POLICY_AUTHORIZATION, root)
        seen.connection = await self.watch(root)
        if seen.connection and seen.instances:
            self._listed_during[seen.connection] = seen.instances
        return seen

    def add_instances(self, pcf_session: PcfSession) -> bool:
        """Completes a session that was created while the NRF was down. Returns whether it did.

        One connection ends at one run of the PCF, so what the NRF listed during it is that run.
        """
        then = pcf_session.provenance
        if then is None or then.instances or then.connection not in self._listed_during:
            return False
        pcf_session.provenance = replace(then, instances=self._listed_during[then.connection])
        return True

    async def prepare(self, pcf_session: PcfSession, root: str) -> Provenance:
        """All that can be learnt before a create, so that a kill after it finds this stored."""
        seen = await self.observe(root)
        if root in self._naming_owners and not seen.instances:
            with contextlib.suppress(Problem):
                seen.owner = _owner_in(await self._requests.probe_address(pcf_session, root))
        return seen

    async def watch(self, root: str) -> str:
        return await self._restart_detectors.confirm(root) if self._restart_detectors else ""

    async def complete(self, pcf_session: PcfSession, seen: Provenance) -> Provenance:
        """Adds what can be learnt only from a session that is known to be ours."""
        seen = replace(seen)
        with contextlib.suppress(Problem):
            if not seen.get_status:
                reply = await self._requests.read(pcf_session.uri)
                if _callback_in(reply) or reply.status in _NO_GET:
                    seen.get_status = self._get_status[root_of(pcf_session.uri)] = reply.status
                elif reply.status != _SHOWN and not _is_transient(reply):
                    seen.get_status = reply.status
            has_other_evidence = seen.get_status not in _NO_GET or seen.instances or seen.owner
            if self._flavour.refusals_name_owner and not has_other_evidence:
                seen.owner = _owner_in(await self._requests.probe_session(pcf_session.uri))
                if seen.owner:
                    self._naming_owners.add(root_of(pcf_session.uri))
        return seen

    async def check(self, pcf_session: PcfSession) -> Loss | None:
        """None if the session is ours. Raises Problem if that cannot be told just now."""
        then = pcf_session.provenance or Provenance()
        reply = await self._requests.read(pcf_session.uri)
        if callback := _callback_in(reply):
            return None if f"/{pcf_session.token}/" in callback else TAKEN
        if reply.status != then.get_status:
            if refusals.says_gone(reply):
                return GONE
            if _is_transient(reply):
                raise refusals.refusal(name_of(pcf_session.uri), reply)
        if then.owner:
            refusal = await self._requests.probe_session(pcf_session.uri)
            if loss := _other_owner(pcf_session, refusal, TAKEN):
                return loss
        now = await self.observe(root_of(pcf_session.uri))
        self.add_instances(pcf_session)
        then = pcf_session.provenance or then
        # After a restart, the same SUPI may have attached again with another address.
        if then.owner and not (then.connection and then.connection == now.connection):
            refusal = await self._requests.probe_address(pcf_session, root_of(pcf_session.uri))
            if loss := _other_owner(pcf_session, refusal, _RELEASED):
                return loss
        if loss := self._compare(pcf_session, then, now):
            return loss
        if pcf_session.provenance is None:
            pcf_session.provenance = await self.complete(pcf_session, now)
        elif now.connection:
            pcf_session.provenance = replace(then, connection=now.connection)
        return None

    async def is_undisturbed(self, pcf_session: PcfSession) -> bool:
        """Whether a PCF without GET is unchanged, told with no request that it logs as an error."""
        then = pcf_session.provenance
        if then is None or then.get_status not in _NO_GET:
            return False
        now = await self.observe(root_of(pcf_session.uri))
        same = now.connection == then.connection and now.instances <= then.instances
        return same and bool(now.connection or now.instances)

    def note_restart(self, pcf_session: PcfSession) -> None:
        """Its URI has gone to another, so all sessions created on its connection are lost too."""
        name = pcf_session.provenance and pcf_session.provenance.connection
        if name and self._restart_detectors and not self._restart_detectors.is_open(name):
            self._restart_detectors.ended.add(name)

    def _compare(self, pcf_session: PcfSession, then: Provenance, now: Provenance) -> Loss | None:
        # An NRF lists a killed PCF beside its successor for a while.
        if then.instances and now.instances - then.instances:
            return _RESTARTED
        if then.connection and then.connection == now.connection:
            return None
        if (then.instances and now.instances) or _NEVER_REUSED.search(pcf_session.uri):
            return None
        if then.instances and self._discovery:
            raise _cannot_tell(pcf_session, "the NRF does not answer or does not list it")
        if self._restart_detectors and self._restart_detectors.is_open(then.connection):
            raise _cannot_tell(pcf_session, "it does not answer a PING")
        if self._restart_detectors and then.connection in self._restart_detectors.ended:
            return _CUT_OFF
        if then.owner:
            unknown = "a session of the same UE that was made after a restart of the PCF"
        elif then.connection or then.instances:
            return _UNWATCHED
        else:
            unknown = "one that was made after a restart of the PCF"
        if now.connection or pcf_session.provenance is None or not then.owner:
            summary = f"{pcf_session.uri} is taken to be ours, but cannot be told from {unknown}"
            self._journal.add("decision", summary, pcf_session)
        return None


def _callback_in(reply: Reply) -> str | None:
    shown = body_as(reply, _Shown) if reply.status == _SHOWN else None
    return shown.asc_req_data.notif_uri if shown else None


def _owner_in(reply: Reply) -> str:
    found = _OWNER.search(describe(reply)) if reply.status == 400 else None
    return found[1] if found else ""


def _other_owner(pcf_session: PcfSession, refusal: Reply, loss: Loss) -> Loss | None:
    owner = _owner_in(refusal)
    if not owner and not refusals.says_gone(refusal):
        raise _cannot_tell(pcf_session, f"it answers {describe(refusal)}")
    return None if pcf_session.provenance and owner == pcf_session.provenance.owner else loss


def _is_transient(reply: Reply) -> bool:
    return reply.status in (401, 408, 429) or (reply.status >= 500 and reply.status not in _NO_GET)


def _cannot_tell(pcf_session: PcfSession, reason: str) -> Problem:
    detail = f"it may have restarted, and {reason}, so nothing is sent"
    return refusals.no_answer(name_of(pcf_session.uri), NoAnswer(detail, "unreachable"))
