"""What becomes of a relay's packets. No I/O; time is an argument, in seconds.

How this works, in each direction:

- `classify` finds the session that a relay's packets belong to, and a `Plan` states the result.
- A `Link` is one UE's. It polices the MBR, and has a queue for each guaranteed session and one for
  the rest. The head of a queue leaves as soon as its guarantee or best effort has paid for it,
  much as in the logical channel prioritization of TS 38.321. So a stream above its GBR gets both
  rates, and stays in order.
- The `Air` of a cell shares best effort among the links that have something to send.
- A packet that has left is in flight for its `Delay`, and then the `Carrier` hands it out.
"""
