# The presets hold delays that were measured on two real networks. On a delay-critical flow, a
# packet that is later than the PDB counts as lost.
name: One request on the mid-band and the URLLC network

cells:
  campus: {preset: midband}
  test-bed: {preset: urllc}
ues:
  10.45.0.51: {cell: campus}
  10.45.0.52: {cell: test-bed}

steps:
  # 5QI 82 allows one packet in 10,000 to take over 10 ms. On the mid-band network 4 in 100 do,
  # though the median is 5.3 ms. 5QI 84 allows 30 ms.
  - create:
      as: on-midband
      body: &request
        afId: plc
        ueIpAddr: {ipv4Addr: 10.45.0.51}
        appId: io
        qosReference: 5qi-82
        altQosReferences: [5qi-84]
        suppFeat: 0
        evSubsc:
          events: [SUCCESSFUL_RESOURCES_ALLOCATION, FAILED_RESOURCES_ALLOCATION,
                   QOS_GUARANTEED, QOS_NOT_GUARANTEED]
  - expectEvent: {session: on-midband, event: SUCCESSFUL_RESOURCES_ALLOCATION, appliedQosRef: 5qi-84}

  - create: {as: on-urllc, body: {<<: *request, ueIpAddr: {ipv4Addr: 10.45.0.52}}}
  - expectEvent: {session: on-urllc, event: SUCCESSFUL_RESOURCES_ALLOCATION, appliedQosRef: null}
