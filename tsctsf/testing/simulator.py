"""`tsctsf.Simulator`."""

import asyncio
import functools
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Concatenate, Self

from tsctsf.base import real_time
from tsctsf.base.errors import UserError
from tsctsf.config.settings import THROWAWAY, make_settings
from tsctsf.config.sources import read_settings_file
from tsctsf.declarations.catalogue import APIS
from tsctsf.declarations.declaration import ApiDeclaration
from tsctsf.documents.merge_patch import merge_patch
from tsctsf.testing.af_process import RunningAf, running_af
from tsctsf.testing.controls import Controls, Method, P, T
from tsctsf.testing.simulator_thread import SimulatorThread
from tsctsf.traffic.hosts.addresses import host_address, host_names


def _blocking(method: Method[P, T]) -> Callable[Concatenate["Simulator", P], T]:
    @functools.wraps(method)
    def wait(self: "Simulator", /, *args: P.args, **kwargs: P.kwargs) -> T:
        __tracebackhide__ = True
        self._thread.require_reachable()
        started = real_time.monotonic()
        try:
            return self._thread.submit(method(self.aio, *args, **kwargs)).result()
        except (TimeoutError, ValueError) as error:
            # Without the frames of the other thread, which say nothing about the test.
            raise type(error)(*error.args) from None
        finally:
            if (
                real_time.monotonic() - started
                >= self._thread.settings.notifications.timeout_seconds
            ):
                _warn_if_a_loop_was_blocked(method.__name__)

    return wait


def _warn_if_a_loop_was_blocked(name: str) -> None:
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return
    advice = f"if your AF runs on this event loop, it cannot answer; await .aio.{name}() instead"
    warnings.warn(f"{name}() blocked a running event loop: {advice}", RuntimeWarning, 3)


class Simulator:
    """A simulator of its own: on a free port, in memory and on the manual clock.

    `config` is a configuration file, and `settings` are its keys, which beat it. Methods block;
    `aio` has the same ones as coroutines.
    """

    def __init__(self, config: str | os.PathLike[str] | None = None, **settings: Any) -> None:
        try:
            file = read_settings_file(Path(config) if config else None)
            # A file written for `serve` names a port and a database that tests must not share.
            data = merge_patch(merge_patch(file.data, THROWAWAY), settings)
            self._thread = SimulatorThread(make_settings(data), file.remarks)
        except UserError as error:
            raise ValueError(str(error)) from None
        self.aio = Controls(self._thread)

    def __enter__(self) -> Self:
        try:
            self._thread.start()
        except UserError as error:
            raise ValueError(str(error)) from None
        return self

    def __exit__(self, *exception: object) -> None:
        self._thread.stop()

    async def __aenter__(self) -> Self:
        return await asyncio.to_thread(self.__enter__)

    async def __aexit__(self, *exception: object) -> None:
        await asyncio.to_thread(self._thread.stop)

    @property
    def url(self) -> str:
        """The API root, such as http://127.0.0.1:41234."""
        self._thread.require_running()
        return self._thread.app.url

    if TYPE_CHECKING:
        # For editors. `_add_url_properties` makes one for each API that declares it.
        api_url: str
        nef_url: str
        ees_url: str
        service_parameter_url: str
        monitoring_event_url: str
        time_sync_url: str
        asti_url: str
        qod_url: str

    @property
    def callback_url(self) -> str:
        """A server that acknowledges every callback, on any path below this."""
        self._thread.require_running()
        return self._thread.sink.url

    def run_af(
        self,
        command: Sequence[str | os.PathLike[str]],
        *,
        env: Mapping[str, str] | None = None,
        timeout: float = 30,
    ) -> AbstractContextManager[RunningAf]:
        """Run an AF in a process of its own: `with tsctsf.run_af([AF, "{url}", "{port}"]) as af`.

        In the words and in `env`, {url} is the simulator's root, and {port} a free port. It waits
        until the AF listens there. At the end the AF gets SIGTERM, and later SIGKILL.
        """
        return running_af(command, env or {}, self.url, timeout)

    def on_ue(
        self,
        address: str,
        *,
        host_ports: Iterable[int] = (),
        publish: Iterable[int] = (),
        names: Iterable[str] = (),
    ) -> list[str]:
        """Goes before a command, to run it as this UE: `[*tsctsf.on_ue(UE), "ping", SERVER]`."""
        return self._exec("--ue", address, host_ports, publish, names)

    def on_server(
        self,
        address: str,
        *,
        host_ports: Iterable[int] = (),
        publish: Iterable[int] = (),
        names: Iterable[str] = (),
    ) -> list[str]:
        """Like `on_ue`, for a command in the data network."""
        return self._exec("--server", address, host_ports, publish, names)

    def _exec(
        self,
        role: str,
        address: str,
        host_ports: Iterable[int],
        publish: Iterable[int],
        names: Iterable[str],
    ) -> list[str]:
        try:
            words = [role, host_address(address), "--url", self.url]
        except ValueError as error:
            raise ValueError(f"the address {address} {error}") from None
        for name in host_names([names] if isinstance(names, str) else names, words[1]):
            words += ["--name", name]
        if self._thread.token_file:
            words += ["--token-file", self._thread.token_file]
        for flag, ports in (("--host-port", host_ports), ("--publish", publish)):
            words += [word for port in ports for word in (flag, str(port))]
        return [sys.executable, "-P", "-m", "tsctsf", "exec", *words, "--"]

    set_network = _blocking(Controls.set_network)
    set_ue = _blocking(Controls.set_ue)
    delete_ue = _blocking(Controls.delete_ue)
    set_cell = _blocking(Controls.set_cell)
    delete_cell = _blocking(Controls.delete_cell)
    plan = _blocking(Controls.plan)
    set_qos_profile = _blocking(Controls.set_qos_profile)
    set_policy = _blocking(Controls.set_policy)
    add_relay = _blocking(Controls.add_relay)
    relay = _blocking(Controls.relay)
    remove_relay = _blocking(Controls.remove_relay)
    host = _blocking(Controls.host)
    advance = _blocking(Controls.advance)
    play_trace = _blocking(Controls.play_trace)
    inject_fault = _blocking(Controls.inject_fault)
    remove_fault = _blocking(Controls.remove_fault)
    access_token = _blocking(Controls.access_token)
    force_event = _blocking(Controls.force_event)
    terminate = _blocking(Controls.terminate)
    wait_for_event = _blocking(Controls.wait_for_event)
    wait_for_termination = _blocking(Controls.wait_for_termination)
    events = _blocking(Controls.events)
    callbacks = _blocking(Controls.callbacks)
    sessions = _blocking(Controls.sessions)
    findings = _blocking(Controls.findings)
    conduct = _blocking(Controls.conduct)
    journal = _blocking(Controls.journal)
    reset = _blocking(Controls.reset)


def _url_property(api: ApiDeclaration) -> property:
    def url(self: Simulator) -> str:
        return self.url + api.root

    return property(url, doc=f"The base URL of {api.title}.")


def _add_url_properties() -> None:
    for api in APIS.values():
        if api.url_property:
            setattr(Simulator, api.url_property, _url_property(api))


_add_url_properties()
