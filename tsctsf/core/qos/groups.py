"""Sessions for a GPSI or a group, whose UEs come and go (GMEC, TS 29.565 5.3.2.2.8)."""

from collections.abc import Iterable

from tsctsf.base.errors import Problem
from tsctsf.base.pacing import pace
from tsctsf.base.tasks import Tasks
from tsctsf.core.qos.pcf_events import PcfEvents
from tsctsf.core.qos.pcf_sessions import PcfSessions
from tsctsf.core.qos.session import Session
from tsctsf.core.resources import Registry
from tsctsf.journal.entries import Journal
from tsctsf.models.ts29565 import TscAppSessionContextData
from tsctsf.network.addresses import is_mac
from tsctsf.network.listener import Listener
from tsctsf.network.model import Network
from tsctsf.network.names import identity_key


class Groups(Listener):
    def __init__(
        self,
        registry: Registry,
        pcf_sessions: PcfSessions,
        events: PcfEvents,
        network: Network,
        journal: Journal,
        tasks: Tasks,
    ) -> None:
        self._registry = registry
        self._pcf_sessions = pcf_sessions
        self._events = events
        self._network = network
        self._journal = journal
        self._tasks = tasks
        self.sessions: dict[str, Session] = {}
        network.add_listener(self)

    def restore(self, sessions: Iterable[Session]) -> None:
        self.sessions = {each.session_id: each for each in sessions if each.by_identity}
        for session in self.sessions.values():
            self._tasks.spawn(self._regroup(session, None))

    async def open(self, session: Session, context: TscAppSessionContextData) -> None:
        """Fails only if there are members and every one is refused."""
        members = self._members(session, context)
        refusals = [await self._attach(session, context, address) for address in members]
        if not members:
            summary = f"no UE of {session.ue} has a matching PDU session yet"
            self._journal.add("decision", summary, session)
        elif not session.pcf_sessions and refusals[0]:
            raise refusals[0]

    async def ue_changed(self, address: str) -> None:
        """Attach the UE to the sessions that name its GPSI or group, and detach it from others."""
        ue = self._network.ues.get(address)
        identities = ue.identities if ue else []
        for session in list(self.sessions.values()):
            if identity_key(session.ue) in identities or address in (session.ue, *session.members):
                await self._regroup(session, address)
            await pace()

    def _members(self, session: Session, context: TscAppSessionContextData) -> list[str]:
        named = [session.ue] if context.ue_ip_addr else self._network.addresses_of(session.ue)
        ethernet = bool(context.eth_flow_info or context.en_eth_flow_info)
        return [
            address
            for address in named
            if self._network.has_pdu_session(address, context.dnn, context.snssai)
            and not (context.flow_info if is_mac(address) else ethernet)
        ]

    async def _attach(
        self, session: Session, context: TscAppSessionContextData, address: str
    ) -> Problem | None:
        await pace()
        try:
            await self._pcf_sessions.open(session, context, address)
        except Problem as refusal:
            summary = f"UE {address} is left out: {refusal.detail}"
            self._journal.add("decision", summary, session, failed=True)
            return refusal
        self._journal.add("decision", f"UE {address} is attached", session)
        return None

    async def _regroup(self, session: Session, only: str | None) -> None:
        async with self._registry.turn(session.session_id):
            if not self._registry.holds(session) or session.term_cause:
                return
            context = session.decode_context()
            members = self._members(session, context)
            for pcf_session in list(session.pcf_sessions):
                if only in (None, pcf_session.ue) and pcf_session.ue not in members:
                    self._events.detach(session, pcf_session)
            attached = {pcf_session.ue for pcf_session in session.pcf_sessions}
            self._events.hold(session)
            try:
                for address in members:
                    if address not in attached and only in (None, address):
                        await self._attach(session, context, address)
                        self._registry.save(session)
                        self._pcf_sessions.confirm_stored(session)
            finally:
                self._events.release(session)
