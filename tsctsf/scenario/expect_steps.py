"""Steps that wait for something, or check it."""

import msgspec

from tsctsf.base.clock import parse_time
from tsctsf.client.control import Json
from tsctsf.client.feed import is_delivered
from tsctsf.client.matching import difference
from tsctsf.conduct.items import describe_item
from tsctsf.declarations.catalogue import APIS
from tsctsf.declarations.declaration import TERMINATION
from tsctsf.documents.durations import parse_duration
from tsctsf.notify.reports import (
    Report,
    describe_report,
    is_named,
    named_report,
)
from tsctsf.scenario.callbacks import planned_request
from tsctsf.scenario.model import Failure, Step
from tsctsf.scenario.play import NamedSession, Play
from tsctsf.scenario.stand_ins import addresses_in

_TIMEOUT_FOR_A_SESSION = "30s"


async def await_session(play: Play, step: Step) -> None:
    args, began = step.args, play.began
    query = {key: args[key] for key in ("afId", "ue", "api") if args.get(key)}
    context, within = args.get("context") or {}, args.get("within", _TIMEOUT_FOR_A_SESSION)

    async def newest_match() -> Json | None:
        taken = play.session_names()
        for view in reversed(await play.control.items("/sessions", **query)):
            free = view["id"] not in taken and view["state"] != "terminating"
            if free and not difference(context, view["context"] or {}):
                return view
        return None

    await play.stage.involve(args.get("afId"), addresses_in(query))
    view = await play.feed.until(newest_match, parse_duration(within or 0))
    if view is None:
        url = play.control.address.url
        raise Failure(f"a session like {_show(query | context)} at {url}", f"none in {within}")
    session = play.add_session(args["as"], APIS[view["api"]], live=True)
    play.locate(session, view["location"])
    if session.api.camara:
        session.af_id = view["afId"]
    detail = await play.control.find(f"/sessions/{view['id']}") or {}
    ues = [member["ue"] for member in detail.get("members", [])]
    ues += [each["address"] for each in detail.get("explanation", {}).get("ues", [])]
    await play.stage.involve(view["afId"], [*filter(None, ues)])
    history = await play.control.items("/journal", session=view["id"])
    # Of what came before the scenario began, only the set-up's outcome and warnings count.
    outcome = next(filter(is_delivered, history), None)
    session.requests_seen = began
    for entry in history:
        if entry["seq"] > began or entry is outcome or _is_warning(entry):
            play.take_entry(entry)


async def expect_event(play: Play, step: Step) -> None:
    await _expect_report(play, step.args, step.args["event"])


async def expect_termination(play: Play, step: Step) -> None:
    await _expect_report(play, step.args, TERMINATION)


async def _expect_report(play: Play, args: Json, name: str) -> None:
    """The session's next one. A live AF chooses what it hears, so other kinds are passed over."""
    session = play.sessions[args["session"]]
    expected = {k: v for k, v in args.items() if k not in ("session", "within", "event")}
    timeout, passed_over = play.timeout(args, session), list[Report]()

    async def take() -> Report | None:
        while session.live and session.unread and not is_named(session.unread[0], name):
            passed_over.append(session.unread.popleft())
        return session.unread.popleft() if session.unread else None

    report = await play.feed.until(take, timeout)
    wanted = describe_report(named_report(name, expected)).replace("=null", " absent")
    if report is None:
        came = "nothing that the AF acknowledged" if session.live else "nothing"
        came += f" in {timeout:g} s" if timeout else ""
        came += f", apart from {_list(passed_over)}" if passed_over else ""
    elif not is_named(report, name):
        came = describe_report(report)
    elif gap := difference(expected, report):
        came = f"{describe_report(report)}, in which {gap}"
    else:
        return
    raise Failure(wanted, came, session.session_id)


async def expect_silence(play: Play, step: Step) -> None:
    session = play.sessions[step.args["session"]]
    await play.control.settle()
    await play.feed.catch_up()
    if session.unread:
        raise Failure(
            f"no event for {session.name}", _list(list(session.unread)), session.session_id
        )


async def expect_request(play: Play, step: Step) -> None:
    args, session = step.args, play.sessions[step.args["session"]]
    timeout, misses = play.timeout(args, session), list[str]()

    async def matching_request() -> int | None:
        misses.clear()
        for request, status in _answered_requests(play, session):
            gap = _falls_short(args, request, status)
            if gap is None:
                return int(request["seq"])
            misses.append(f"{request['details']['operation']}{gap}")
        return None

    seq = await play.feed.until(matching_request, timeout)
    if seq is None:
        wanted = f"the AF to {args['operation']} {session.name}"
        wanted += f" with {_show(args['body'])}" if args.get("body") else ""
        came = "; ".join(misses) or "no request"
        raise Failure(wanted, f"{came} in {timeout:g} s", session.session_id)
    session.requests_seen = seq


def _answered_requests(play: Play, session: NamedSession) -> list[tuple[Json, int | None]]:
    waiting: dict[str, list[Json]] = {}
    answered = []
    for entry in play.entries_of(session.session_id):
        if entry["kind"] == "request" and entry["details"]["operation"] != "create":
            waiting.setdefault(entry["details"]["operation"], []).append(entry)
        elif entry["kind"] == "answer" and waiting.get(entry["details"]["operation"]):
            request = waiting[entry["details"]["operation"]].pop(0)
            if request["seq"] > session.requests_seen:
                answered.append((request, entry["details"]["status"]))
    return answered


def _falls_short(args: Json, request: Json, status: int | None) -> str | None:
    if request["details"]["operation"] != args["operation"]:
        return ""
    if gap := difference(args.get("body") or {}, request.get("body") or {}):
        return f", in which {gap}"
    met = status == args["status"] if args.get("status") else 200 <= (status or 0) < 300
    return None if met else f", answered {status}"


async def expect_session(play: Play, step: Step) -> None:
    args, session = step.args, play.sessions[step.args["session"]]
    path = f"/sessions/{session.require_created()}"
    expected = {k: v for k, v in args.items() if k not in ("session", "within", "exists")}
    exists, gaps = args.get("exists", True), list[str]()

    async def matches() -> bool | None:
        view = await play.control.find(path)
        if (view is not None) != exists:
            gap: str | None = "it exists" if view else "it does not exist"
        else:
            gap = view and difference(expected, view)
        gaps.append(gap or "")
        return None if gap else True

    if not await play.feed.until(matches, play.timeout(args, session)):
        wanted = (
            f"{session.name} with {_show(expected)}" if exists else f"{session.name} to be gone"
        )
        raise Failure(wanted, gaps[-1], session.session_id)


async def expect_finding(play: Play, step: Step) -> None:
    expected = {key: step.args[key] for key in ("id", "pointer") if step.args.get(key)}
    found = await _findings(play, step)
    if all(difference(expected, each["details"]) for each in found):
        came = ", ".join("{id} at {pointer}".format_map(each["details"]) for each in found)
        raise Failure(f"the finding {' at '.join(expected.values())}", came or "no finding")


async def expect_no_findings(play: Play, step: Step) -> None:
    if found := await _findings(play, step):
        raise Failure("no findings", "; ".join(each["summary"] for each in found[:5]))


async def expect_good_conduct(play: Play, step: Step) -> None:
    af_id = step.args.get("afId")
    await play.control.settle()
    await play.feed.catch_up()
    items = await play.conduct(af_id, ended=bool(step.args.get("ended")))
    if errors := [each for each in items if each["level"] == "error"]:
        more = f" And {len(errors) - 5} more." if len(errors) > 5 else ""
        came = " ".join(map(describe_item, errors[:5])) + more
        raise Failure("good conduct", came, errors[0]["session"])
    play.warnings += [f"conduct: {describe_item(each)}" for each in items]
    if af_id and not await play.control.items("/journal", afId=af_id, kind="request"):
        play.warnings.append(f"ignored: line {step.line}: the AF {af_id} has sent no request")


async def plan(play: Play, step: Step) -> None:
    args, count, expected = step.args, step.args.get("count"), step.args.get("expect")
    await play.stage.involve(None, addresses_in(args["request"]))
    now = parse_time((await play.control.call("GET", "/clock"))["now"])
    question = {"request": planned_request(args["request"], now), "count": count}
    answer = await play.control.call("POST", "/plan", question | {"cell": args.get("cell")})
    came = f"{answer['fits']} fit in cell {answer['cell']}: {answer['reason']}"
    play.warnings += [f"plan: line {step.line}: {each}" for each in answer["warnings"]]
    if expected and (gap := difference(expected, answer)):
        raise Failure(f"a plan with {_show(expected)}", f"one in which {gap}; {came}")
    if not expected and count and answer["fits"] < count:
        raise Failure(f"{count} UEs to fit", f"{came}; offers: {_show(answer['offers'])}")
    play.notes.append(came)


async def _findings(play: Play, step: Step) -> list[Json]:
    await play.feed.catch_up()
    name = step.args.get("session")
    entries = play.entries_of(play.sessions[name].require_created() if name else None)
    return [each for each in entries if each["kind"] == "finding"]


def _is_warning(entry: Json) -> bool:
    return entry["kind"] == "finding" or "ignored" in entry.get("details", {})


def _show(data: Json) -> str:
    return msgspec.json.encode(data).decode()


def _list(reports: list[Report]) -> str:
    more = f" and {len(reports) - 5} more" if len(reports) > 5 else ""
    return "; ".join(map(describe_report, reports[:5])) + more
