# A 201 is no promise. The radio has the last word, and it comes later.
name: Set-up in a cell with no room

network: {capacityDl: 6 Mbps}
qosProfiles:
  gold: {gbrDl: 20 Mbps, pdbMs: 10}
  silver: {gbrDl: 5 Mbps, pdbMs: 20}

steps:
  - create:
      as: gold-or-nothing
      body: &request
        afId: plc
        ueIpAddr: {ipv4Addr: 10.45.0.2}
        appId: motion
        qosReference: gold
        suppFeat: 0
        evSubsc:
          events: [SUCCESSFUL_RESOURCES_ALLOCATION, FAILED_RESOURCES_ALLOCATION,
                   QOS_GUARANTEED, QOS_NOT_GUARANTEED]
      expect: {status: 201}
  - expectEvent: {session: gold-or-nothing, event: FAILED_RESOURCES_ALLOCATION}
  - expectTermination: {session: gold-or-nothing, termCause: ALL_SDF_DEACTIVATION}
  - delete: {session: gold-or-nothing}

  # With an alternative it succeeds, but read appliedQosRef: this is not gold.
  - create: {as: modest, body: {<<: *request, altQosReferences: [silver]}}
  - expectEvent: {session: modest, event: SUCCESSFUL_RESOURCES_ALLOCATION, appliedQosRef: silver}

  # The operator redefines gold, and now it fits.
  - setQosProfile: {name: gold, gbrDl: 6 Mbps, pdbMs: 10}
  - expectEvent: {session: modest, event: QOS_GUARANTEED}
