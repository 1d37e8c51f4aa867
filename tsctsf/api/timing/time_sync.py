"""Ntsctsf_TimeSynchronization (TS 29.565 6.1)."""

from tsctsf.api.exchange import Answer, Api, Exchange
from tsctsf.api.patching import not_changeable
from tsctsf.api.routes import Route
from tsctsf.api.timing.resources import TargetedHandlers, TimeHandlers, TimeLookup
from tsctsf.base.errors import not_found
from tsctsf.core.time_sync import rules
from tsctsf.core.time_sync.instances import InstanceService
from tsctsf.core.time_sync.resources import Instance, Subscription
from tsctsf.declarations.catalogue import PTP_INSTANCE, TIME_SYNC
from tsctsf.journal.findings import Finding
from tsctsf.models.ts29565_time_sync import TimeSyncExposureConfig as Config
from tsctsf.models.ts29565_time_sync import TimeSyncExposureSubsc as Subsc

_ONE = "/subscriptions/{subscriptionId}"
_CONFIG = _ONE + "/configurations/{configurationId}"


class TimeSyncSubscriptions(TargetedHandlers[Subscription, Subsc]):
    variable = "subscriptionId"
    model = Subsc
    collection = f"{TIME_SYNC.root}/subscriptions"

    def api(self) -> Api:
        return Api(TIME_SYNC, self._routes)

    def _routes(self) -> list[Route[Exchange, Answer]]:
        subscribe = "Subscribe to the time synchronization capabilities of UEs"
        return [
            Route("POST", "/subscriptions", "create", subscribe, self.create, {201: Subsc}, Subsc),
            Route("GET", _ONE, "read", "Read a subscription", self.read, {200: Subsc}),
            Route("PUT", _ONE, "update", "Replace it", self.update, {200: Subsc}, Subsc),
            Route(
                "DELETE", _ONE, "delete", "Delete it and its instances", self.delete, {204: None}
            ),
        ]

    def check(self, exchange: Exchange, asked: Subsc) -> list[Finding]:
        found = rules.check_subscription(asked, self._time_service.clock.now())
        exchange.require_allowed(asked.subs_notif_uri, "/subsNotifUri")
        return found


class _InstanceLookup(TimeLookup[Instance]):
    """An instance is found only below its own subscription."""

    def __init__(
        self, service: InstanceService, id_variable: str, subscriptions: TimeLookup[Subscription]
    ) -> None:
        super().__init__(service, id_variable)
        self._subscriptions = subscriptions

    def get(self, exchange: Exchange, api: str) -> Instance:
        subscription = self._subscriptions.get(exchange, TIME_SYNC.name)
        instance = super().get(exchange, api)
        if instance.subscription != subscription.session_id:
            raise not_found(f"the subscription has no configuration {instance.session_id}")
        return instance


class PtpConfigurations(TimeHandlers[Instance]):
    """Each is a PTP instance, and belongs to its subscription's AF."""

    variable = "configurationId"

    def __init__(self, service: InstanceService, subscriptions: TimeSyncSubscriptions) -> None:
        super().__init__(service)
        self._service = service
        self._subscriptions = subscriptions.lookup
        self.lookup = _InstanceLookup(service, self.variable, subscriptions.lookup)

    def api(self) -> Api:
        return Api(PTP_INSTANCE, self._routes)

    def _routes(self) -> list[Route[Exchange, Answer]]:
        collection = f"{_ONE}/configurations"
        return [
            Route("POST", collection, "create", "Set one up", self.create, {201: Config}, Config),
            Route("GET", _CONFIG, "read", "Read a PTP instance", self.read, {200: Config}),
            Route("PUT", _CONFIG, "update", "Replace it", self.update, {200: Config}, Config),
            Route("DELETE", _CONFIG, "delete", "Delete it", self.delete, {204: None}),
        ]

    async def create(self, exchange: Exchange) -> Answer:
        subscription = self._subscriptions.get(exchange, TIME_SYNC.name)
        exchange.about(None, subscription.af_id, subscription.ue)
        asked, found = await exchange.read(Config)
        found += self._check(exchange, asked, subscription)
        exchange.session_id = exchange.new_id()
        await exchange.begin()
        parent = self._subscriptions.get(exchange, TIME_SYNC.name).session_id
        exchange.report(found)
        fields = self.fields(
            exchange, f"{TIME_SYNC.root}/subscriptions/{parent}/configurations", asked
        )
        resource = Instance(**fields, subscription=parent)
        self._service.create(resource)
        return Answer(201, asked, resource.location)

    async def update(self, exchange: Exchange) -> Answer:
        self.lookup.find(exchange)
        asked, found = await exchange.read(Config)
        await self._service.caught_up()
        await exchange.begin()
        resource = self.lookup.find(exchange)
        found += self._check(exchange, asked, self._service.subscription_of(resource))
        for name, value in _fixed_for_life(asked).items():
            if value != _fixed_for_life(resource.asked)[name]:
                raise not_changeable(name)
        exchange.report(found)
        self._service.update(resource, asked)
        return Answer(200, asked)

    def _check(self, exchange: Exchange, asked: Config, under: Subscription) -> list[Finding]:
        found = rules.check_configuration(asked, under.asked.supp_feat, self._service.clock.now())
        exchange.require_allowed(asked.config_notif_uri, "/configNotifUri")
        return found


def _fixed_for_life(config: Config) -> dict[str, object]:
    """5.2.2.6.2 NOTE 2, but for portConfigs, which TS 23.502 4.15.9.3.3 lets a PUT change."""
    return {
        "upNodeId": config.up_node_id,
        "timeDom": config.time_dom,
        "reqPtpIns/instanceType": config.req_ptp_ins.instance_type,
        "reqPtpIns/protocol": config.req_ptp_ins.protocol,
        "reqPtpIns/ptpProfile": config.req_ptp_ins.ptp_profile.upper(),
    }
