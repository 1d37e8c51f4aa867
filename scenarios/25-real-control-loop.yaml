# In a crowded cell even a small message waits: its share of the air is 20 Kbps.
name: A control loop keeps its deadline only with QoS

cells:
  hall: {capacityUl: 20 Mbps, busyUes: 999}
network: {cell: hall, delayUlMs: 2}

steps:
  - addRelay: {name: sensor, ue: 10.45.0.2, appId: control-loop}
  - send:
      {relay: sensor, direction: uplink, every: 10ms, bytes: 500, for: 100ms,
       expect: {medianDelayMs: {min: 200}}}

  - create:
      as: loop
      body:
        afId: plc
        ueIpAddr: {ipv4Addr: 10.45.0.2}
        appId: control-loop
        tscQosReq: {reqGbrUl: 1 Mbps, req5Gsdelay: 20}
        suppFeat: 0
        evSubsc: {events: [SUCCESSFUL_RESOURCES_ALLOCATION, FAILED_RESOURCES_ALLOCATION]}
  - expectEvent: {session: loop, event: SUCCESSFUL_RESOURCES_ALLOCATION}
  - send:                          # about 2.3 ms; the bound leaves room for a busy machine
      {relay: sensor, direction: uplink, every: 10ms, bytes: 500, for: 100ms,
       expect: {medianDelayMs: {min: 2, max: 150}, loss: {max: 0}}}
