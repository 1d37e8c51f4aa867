"""One relayed TCP connection, and what an outage does to it.

Problem: the relay's kernel completes the handshake and acknowledges bytes whatever the state of
the simulated link. So a program can connect, write and leave during an outage, which it could not
on a real link.

Method: a split connection, as in any TCP proxy, with one pipe (`tcp_pipe.py`) in each direction.
The relay keeps the sender's bytes during an outage, and discards them when the sender's own TCP
would have stopped retransmitting them:

| During the outage, the sender | Afterwards, its peer gets |
|---|---|
| Writes or half-closes, and waits | Everything |
| Connects, and closes or resets | Nothing, not even a connection: the handshake never completed |
| Closes a connection made before | Everything: a kernel goes on retransmitting after a close |
| Resets a connection made before | A reset, without the bytes that had not crossed |
| Waits longer than `TcpTimeouts` | A reset, without the bytes that had not crossed |

Invariant: what the peer gets is a prefix of what was sent, and it sees a FIN only after all of it.

Example: a UE is disconnected from second 0 to 10. At second 1 a client connects, writes and closes:
the target never hears of it. Another does the same, but waits for an answer: at second 10 the
target gets its connection and its bytes.
"""

import socket
from collections.abc import Callable

from tsctsf.traffic import sockets
from tsctsf.traffic.context import RelayContext
from tsctsf.traffic.messages import ResetCause
from tsctsf.traffic.poller import WRITE
from tsctsf.traffic.tcp_input import TcpInput
from tsctsf.traffic.tcp_pipe import SYN, HeldBackPipes, TcpPipe


class TcpConnection:
    def __init__(
        self,
        context: RelayContext,
        client: socket.socket,
        held_back: tuple[HeldBackPipes, HeldBackPipes],
        on_end: Callable[["TcpConnection"], None],
    ) -> None:
        """`held_back` is for the way to the target, and for that to the client."""
        self.handshake_done = False
        self._context = context
        self._on_end = on_end
        to_target, to_client = context.routes("tcp")
        self._to_target = TcpPipe(self, to_target, held_back[0])
        self._to_client = TcpPipe(self, to_client, held_back[1])
        self._to_target.reverse, self._to_client.reverse = self._to_client, self._to_target
        self._pipes = self._to_target, self._to_client
        self._client = self._to_target.input = TcpInput(client)
        self._tos = sockets.tos_of_syn(client)
        self._connecting: socket.socket | None = None
        self._syn_has_crossed = self._ended = False
        if not self._to_target.in_outage:
            self._send_syn()
        self.update()

    def follow_link(self) -> None:
        """An outage may have begun or ended."""
        if not (self.handshake_done or self._to_target.in_outage):
            self._client.read_ahead()
            if self._client.sender_has_closed():
                self._give_up_handshake()
                return
            self._send_syn()
        for pipe in self._pipes:
            pipe.read()
        self.update()

    def discard_what_was_reset(self) -> None:
        """Call during an outage, and last of all just before it ends."""
        if not self._syn_has_crossed and self._client.check_for_reset():
            self._give_up_handshake()
            return
        for pipe in self._pipes:
            if pipe.discard_if_reset():
                self._count(
                    "outage", "a TCP sender reset during an outage: its last bytes are lost"
                )
        self.update()

    def check_timeouts(self, at: float, *, link_is_stalled: bool) -> None:
        for pipe in self._pipes:
            in_handshake = pipe is self._to_target and not self._syn_has_crossed
            if not (link_is_stalled and (in_handshake or pipe.has_undelivered)):
                pipe.stalled_since = None
            elif pipe.stalled_since is None:
                pipe.stalled_since = at
            elif self._has_timed_out(pipe, at - pipe.stalled_since):
                self._count(
                    "timeout", "a TCP connection was reset: an outage outlasted its retries"
                )
                self.end(reset=True)
                return

    def connect_to_target(self) -> None:
        self._syn_has_crossed = True
        try:
            target = self._context.target("tcp")
            self._connecting = sockets.tcp_socket(target[0], self._context.target_sockets)
            sockets.reset_on_close(self._connecting)
            sockets.set_tos(self._connecting, self._tos)
            sockets.connect(self._connecting, target)
            self._context.poller.watch(self._connecting, WRITE, self._target_answered)
        except OSError as error:
            self._target_refused(error)

    def update(self) -> None:
        """After anything that a pipe has done: end the connection, or wait for the right events."""
        if self._ended:
            return
        if self._to_target.finished and self._to_client.finished:
            self.end(reset=False)
        elif self._to_target.reset_is_stuck or self._to_client.reset_is_stuck:
            self.end(reset=True)
        elif not self.handshake_done and self._client.ended and self._client.sender_has_closed():
            self._give_up_handshake()
        for pipe in self._pipes:
            if pipe.input:
                self._context.poller.watch(pipe.input.sock, pipe.wanted_events, pipe.handle)

    def end(self, *, reset: bool) -> None:
        for pipe in self._pipes:
            if pipe.input:
                sockets.reset_on_close(pipe.input.sock, reset=reset)
                self._context.poller.discard(pipe.input.sock)
            pipe.input = None
            pipe.abandon()
        self._stop_connecting()
        self._ended = True
        self._on_end(self)

    def _send_syn(self) -> None:
        self.handshake_done = True
        self._to_target.offer(SYN)

    def _give_up_handshake(self) -> None:
        self._count("outage", "a TCP client came and went during an outage: nothing was delivered")
        self.end(reset=True)

    def _has_timed_out(self, pipe: TcpPipe, seconds: float) -> bool:
        timeouts = self._context.endpoint.tcp_timeouts
        if not self._syn_has_crossed:
            return seconds > timeouts.handshake
        if seconds > timeouts.open_socket:
            return True
        return seconds > timeouts.closed_socket and (
            not pipe.input or pipe.input.sender_has_closed()
        )

    def _target_answered(self, _events: int) -> None:
        assert self._connecting
        if code := self._connecting.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
            self._target_refused(OSError(code, ""))
        else:
            self._context.poller.forget(self._connecting)
            self._to_client.input, self._connecting = TcpInput(self._connecting), None
            self._to_target.write()
        self.update()

    def _target_refused(self, error: OSError) -> None:
        self._context.note_target_down("tcp", error)
        self._context.status.count_reset("targetDown")
        self._stop_connecting()
        self._to_client.pass_reset_on()

    def _stop_connecting(self) -> None:
        if self._connecting:
            self._context.poller.discard(self._connecting)
            self._connecting = None

    def _count(self, cause: ResetCause, problem: str) -> None:
        self._context.status.count_reset(cause)
        self._context.status.note(problem)
