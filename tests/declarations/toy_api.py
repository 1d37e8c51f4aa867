"""An API that the product does not have. A child process imports this before anything else."""

import msgspec

from tsctsf.declarations.catalogue import APIS
from tsctsf.declarations.declaration import ApiDeclaration, CallbackBody, NameKeys, Operation
from tsctsf.models.base import Model


class Alarm(Model):
    owner: str
    device: str
    ring_at: str


ALARMS = APIS["alarms"] = ApiDeclaration(
    name="alarms",
    title="Alarms",
    label="Alarm clock",
    root="/alarms/v1",
    collection="/alarms",
    built_by=f"{__name__}:build",
    operations={"create": Operation("POST", "", Alarm, Alarm), "delete": Operation("DELETE")},
    switch="alarmClock",
    url_property="alarms_url",
    af_key="owner",
    callback_key="ringAt",
    callback_bodies=(CallbackBody("rings", ("kind",)),),
    events=("RING",),
    event_keys=("kind", "loudness"),
    name_keys=NameKeys(ue_addresses=("device",)),
)


def build(parts):
    # These read the declarations when they are imported, so they come after this one is made.
    from tsctsf.api.exchange import Answer, Api
    from tsctsf.api.lookup import Lookup
    from tsctsf.api.routes import Route
    from tsctsf.core.outgoing import Callback
    from tsctsf.core.resources import Resource, Service

    class StoredAlarm(Resource):
        state = "provisioned"

    class AlarmService(Service):
        kind = StoredAlarm

        async def discard(self, resource):
            self.registry.remove(resource)

    service = parts.parts.add(AlarmService(parts.registry, [ALARMS.name]))

    async def create(exchange):
        alarm, _ = await exchange.read(Alarm)
        exchange.about(exchange.new_id(), alarm.owner, alarm.device)
        await exchange.begin()
        stored = StoredAlarm(
            session_id=exchange.session_id,
            api=ALARMS.name,
            af_id=alarm.owner,
            ue=alarm.device,
            location=f"{exchange.api_root}{ALARMS.root}/alarms/{exchange.session_id}",
            document=msgspec.Raw(msgspec.json.encode(alarm)),
        )
        parts.registry.add(stored)
        rings = {"rings": [{"kind": "RING", "loudness": 11}]}
        parts.outgoing.send(stored, Callback(alarm.ring_at, rings), "RING")
        return Answer(201, alarm, stored.location)

    async def delete(exchange):
        async with Lookup(service, "id").for_change(exchange) as stored:
            await service.discard(stored)
        return Answer(204)

    routes = [
        Route("POST", "/alarms", "create", "Set an alarm", create, {201: Alarm}, Alarm),
        Route("DELETE", "/alarms/{id}", "delete", "Delete it", delete, {204: None}),
    ]
    return [Api(ALARMS, lambda: routes)]
