# Start here: the whole life of a session. Run it with `tsctsf run 01-motion-control.yaml`,
# and add `--html report.html` to see every message.
name: A robot arm falls back to silver and recovers

# What each qosReference means in this network.
qosProfiles:
  gold: {gbrDl: 20 Mbps, pdbMs: 10}
  silver: {gbrDl: 5 Mbps, pdbMs: 20}

steps:
  - create:
      as: arm                   # later steps call the session by this name
      body:                     # the runner fills in callback URIs and notifCorreId
        afId: plc
        ueIpAddr: {ipv4Addr: 10.45.0.2}
        appId: motion
        qosReference: gold
        altQosReferences: [silver]
        suppFeat: 0
        evSubsc:
          events:
            - SUCCESSFUL_RESOURCES_ALLOCATION
            - FAILED_RESOURCES_ALLOCATION
            - QOS_GUARANTEED
            - QOS_NOT_GUARANTEED
      expect: {status: 201}

  # A 201 only means "authorized". This event says that the radio carries the flow.
  - expectEvent: {session: arm, event: SUCCESSFUL_RESOURCES_ALLOCATION}

  # The cell gets busy. Gold no longer fits, and the event names what does.
  - setUe: {ue: 10.45.0.2, capacityDl: 8 Mbps}
  - expectEvent: {session: arm, event: QOS_NOT_GUARANTEED, appliedQosRef: silver}

  # Only changes are reported. A simulated hour takes no time.
  - advance: 1h
  - expectSilence: {session: arm}

  # In an expectation, null means "absent".
  - setUe: {ue: 10.45.0.2, capacityDl: 1 Gbps}
  - expectEvent: {session: arm, event: QOS_GUARANTEED, appliedQosRef: null}

  - delete: {session: arm, expect: {status: 204}}
  - expectNoFindings:
