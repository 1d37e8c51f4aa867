name: Delay monitoring, by period and by threshold

clock: manual                   # with --url, a simulator on the real clock skips this scenario
network: {delayDlMs: 3, delayUlMs: 4}

steps:
  - create:
      as: probe
      body:
        afId: noc
        ueIpAddr: {ipv4Addr: 10.45.0.2}
        appId: probe
        qosReference: 5qi-84    # the standard 5QIs are built in
        suppFeat: 2             # PacketDelayFailureReport

  # A subscription can be added, replaced and removed apart from its session.
  - subscribe:
      session: probe
      body:
        events: [QOS_MONITORING]
        qosMon:
          reqQosMonParams: [ROUND_TRIP]
          repFreqs: [PERIODIC, EVENT_TRIGGERED]
          repPeriod: 60
          repThreshRp: 15
          waitTime: 20
      expect: {status: 201}

  - advance: 59s
  - expectSilence: {session: probe}
  - advance: 1s
  - expectEvent: {session: probe, event: QOS_MONITORING, qosMonReports: [{rtDelays: [7]}]}

  # A breach is reported at once, and then not again within waitTime.
  - setNetwork: {delayDlMs: 12}
  - expectEvent: {session: probe, event: QOS_MONITORING, qosMonReports: [{rtDelays: [16]}]}
  - setNetwork: {delayDlMs: 14}
  - expectSilence: {session: probe}
  - advance: 20s
  - expectEvent: {session: probe, event: QOS_MONITORING, qosMonReports: [{rtDelays: [18]}]}

  # A period with no measurement is reported too.
  - setNetwork: {measurementFails: true}
  - advance: 40s
  - expectEvent: {session: probe, event: QOS_MONITORING, qosMonReports: [{pdmf: true}]}

  - unsubscribe: {session: probe, expect: {status: 204}}
  - advance: 1h
  - expectSilence: {session: probe}
