# Real datagrams pass through a relay, and the runner measures them where they arrive.
name: A video stream gets what its AF asks for

cells:
  hall: {capacityDl: 100 Mbps, busyUes: 49}
network: {cell: hall}

steps:
  - addRelay: {name: video, ue: 10.45.0.2}
  - send:                                                  # a fiftieth of the cell
      {relay: video, direction: downlink, rate: 10 Mbps, for: 200ms,
       expect: {rate: {max: 5 Mbps}, loss: {min: 0.3}}}

  - create:
      as: video
      body:
        afId: video-server
        ueIpAddr: {ipv4Addr: 10.45.0.2}
        flowInfo: [{flowId: 1, flowDescriptions: [permit out 6 from any to 10.45.0.2]}]
        tscQosReq: {reqGbrDl: 20 Mbps, req5Gsdelay: 30}
        suppFeat: 0
        evSubsc: {events: [SUCCESSFUL_RESOURCES_ALLOCATION, FAILED_RESOURCES_ALLOCATION]}
  - expectEvent: {session: video, event: SUCCESSFUL_RESOURCES_ALLOCATION}
  - send:                                                  # the filter is for TCP, and this is UDP
      {relay: video, direction: downlink, rate: 10 Mbps, for: 200ms,
       expect: {rate: {max: 5 Mbps}, loss: {min: 0.3}}}

  - patch:
      session: video
      body:
        flowInfo: [{flowId: 1, flowDescriptions: [permit out 17 from any to 10.45.0.2]}]
  - send:
      {relay: video, direction: downlink, rate: 10 Mbps, for: 200ms,
       expect: {loss: {max: 0}}}
