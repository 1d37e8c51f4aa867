"""The RAN's admission control: which QoS profile each flow gets, and why.

A request goes through three stages:

1. Requested (`flow_request.py`): a main profile, its alternatives, and the pattern of the bursts.
2. Candidates (`candidates.py`): those of the profiles whose delay and error rate the UE's radio
   allows, each with the air time that it would take.
3. Granted (`air_time.py`): flows are served by priority, and each is granted its first candidate
   that fits in the air time that those ahead of it leave, and whose bursts are in time behind
   theirs.

Start with `ran.py`, which takes requests and reports events. `admission.py` keeps each flow in the
pool of its cell. For bursts, read `schedule.py`, then `response_time.py`.
"""
