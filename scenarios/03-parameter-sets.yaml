# An AF need not know the operator's references. It can state numbers, for the fallbacks too.
name: A remote-controlled crane steps down through its parameter sets

network: {residenceTimeMs: 2}

steps:
  - create:
      as: crane
      body:
        afId: yard
        ueIpAddr: {ipv4Addr: 10.45.0.7}
        flowInfo:
          - flowId: 1
            flowDescriptions:
              - permit out 17 from 192.0.2.10 5000 to 10.45.0.7 6000
              - permit in 17 from 10.45.0.7 6000 to 192.0.2.10 5000
        tscQosReq: {reqGbrUl: 30 Mbps, reqGbrDl: 1 Mbps, req5Gsdelay: 12, reqPer: 1E-5}
        altQosReqs:             # best first; the residence time comes off each pdb as well
          - {altQosParamSetRef: two-cameras, gbrUl: 12 Mbps, gbrDl: 1 Mbps, pdb: 22, per: 1E-5}
          - {altQosParamSetRef: one-camera, gbrUl: 4 Mbps, gbrDl: 1 Mbps, pdb: 52, per: 1E-3}
        suppFeat: 4             # ExtQoS, for the error rates
        evSubsc:
          events: [SUCCESSFUL_RESOURCES_ALLOCATION, FAILED_RESOURCES_ALLOCATION,
                   QOS_GUARANTEED, QOS_NOT_GUARANTEED]
  - expectEvent: {session: crane, event: SUCCESSFUL_RESOURCES_ALLOCATION}

  # 11 ms is within the 12 that the AF asked for, but not within the PDB of 10.
  - setUe: {ue: 10.45.0.7, delayUlMs: 11}
  - expectEvent: {session: crane, event: QOS_NOT_GUARANTEED, appliedQosRef: two-cameras}

  - setUe: {ue: 10.45.0.7, packetErrorRate: 5E-4}
  - expectEvent: {session: crane, event: QOS_NOT_GUARANTEED, appliedQosRef: one-camera}

  # Climbing back to a better alternative is still "not guaranteed".
  - setUe: {ue: 10.45.0.7, packetErrorRate: null}
  - expectEvent: {session: crane, event: QOS_NOT_GUARANTEED, appliedQosRef: two-cameras}

  - deleteUe: {ue: 10.45.0.7}   # back to the network's own conditions
  - expectEvent: {session: crane, event: QOS_GUARANTEED}
  - expectNoFindings:
