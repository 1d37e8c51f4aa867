# What an AF's callback handler has to survive.
name: Notifications that come twice, late, out of order or never

clock: manual

steps:
  - create:
      as: arm
      body:
        afId: plc
        ueIpAddr: {ipv4Addr: 10.45.0.2}
        appId: motion
        qosReference: 5qi-82    # a PDB of 10 ms
        suppFeat: 0
        evSubsc: {events: [QOS_GUARANTEED, QOS_NOT_GUARANTEED]}

  - addFault: {fault: {type: notificationDuplicate, count: 1}}
  - setUe: &slow {ue: 10.45.0.2, delayDlMs: 25}
  - expectEvent: &bad {session: arm, event: QOS_NOT_GUARANTEED}
  - expectEvent: *bad

  - addFault: {fault: {type: notificationDelay, seconds: 30, count: 1}}
  - setUe: &fast {ue: 10.45.0.2, delayDlMs: 1}
  - expectSilence: {session: arm}
  - advance: 30s
  - expectEvent: &good {session: arm, event: QOS_GUARANTEED}

  # The last word that the AF hears is wrong.
  - addFault: {fault: {type: notificationReorder, count: 1}}
  - setUe: *slow
  - setUe: *fast
  - expectEvent: *good
  - expectEvent: *bad
  - expectSession: {session: arm, state: guaranteed}

  - addFault: {fault: {type: notificationLoss, event: QOS_NOT_GUARANTEED}}
  - setUe: *slow
  - expectSilence: {session: arm}

  # Any event can be forced, subscribed to or not.
  - forceEvent: {session: arm, event: USAGE_REPORT, usgRep: {totalVolume: 1}}
  - expectEvent: {session: arm, event: USAGE_REPORT}
