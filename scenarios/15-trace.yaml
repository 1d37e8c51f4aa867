# Conditions can follow a CSV file from a drive test. This one is made up.
# Add "speed: 10" to the trace step to play it at ten times real time, as for a live AF.
name: A tram passes through a tunnel

clock: manual
qosProfiles:
  cctv-hd: {gbrUl: 15 Mbps, pdbMs: 30}
  cctv-low: {gbrUl: 2 Mbps, pdbMs: 100}

steps:
  - create:
      as: tram
      body:
        afId: transit
        ueIpAddr: {ipv4Addr: 10.45.0.12}
        appId: cctv
        qosReference: cctv-hd
        altQosReferences: [cctv-low]
        suppFeat: 0
        evSubsc:
          events: [SUCCESSFUL_RESOURCES_ALLOCATION, FAILED_RESOURCES_ALLOCATION,
                   QOS_GUARANTEED, QOS_NOT_GUARANTEED]
  - trace: {file: traces/tunnel.csv, ue: 10.45.0.12}

  # Events wait until a step takes them, in order.
  - expectEvent: {session: tram, event: SUCCESSFUL_RESOURCES_ALLOCATION}
  - expectEvent: {session: tram, event: QOS_NOT_GUARANTEED, appliedQosRef: cctv-low}    # 20 s
  - expectEvent: {session: tram, event: QOS_NOT_GUARANTEED, appliedQosRef: null}        # 35 s
  - expectEvent: {session: tram, event: QOS_NOT_GUARANTEED, appliedQosRef: cctv-low}    # 50 s
  - expectEvent: {session: tram, event: QOS_GUARANTEED}                                 # 65 s
  - expectSilence: {session: tram}
