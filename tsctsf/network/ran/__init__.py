"""The RAN's admission control: which QoS profile each flow gets, and why.

A request goes through three stages:

1. Requested (`flow_request.py`): a main profile, its alternatives, and the pattern of the bursts.
2. Candidates (`candidates.py`): those of the profiles whose delay and error rate the UE's radio
   allows, each with the air time that it would take.
3. Granted (`air_time.py`): flows are served by priority, and each is granted its first candidate
   that fits in the air time that those ahead of it leave, and whose bursts are in time behind
   theirs.

Start with `ran.py`, which takes requests, rejects one that is granted nothing, and reports events.
`admission.py` only keeps each flow in the pool of its cell. For bursts, read in this order:

- `candidates.py` takes the network's delay off the PDB, which leaves the bursts' budget.
- `schedule.py` decides whether a candidate's bursts are in time, and tries the shifts.
- `response_time.py` works out how long they take. It asks `timetable.py` for the sums of the bursts
  ahead, and `busy_cycle.py` for when those keep the air busy.
- `verdicts.py` puts the outcome into words.

`timeline.py` takes no part in any decision: it draws one cycle for the console.
"""
