# In a crowded cell even a small message waits, and the next ones are lost: the UE's share of the air
# is 20 Kbps. The runner prints the delays. They are not checked, since a busy host adds to them.
name: A control loop's messages get through only with QoS

cells:
  hall: {capacityUl: 20 Mbps, busyUes: 999}
network: {cell: hall, delayUlMs: 2}

steps:
  - addRelay: {name: sensor, ue: 10.45.0.2, appId: control-loop}
  - send:                          # one message takes 200 ms
      {relay: sensor, direction: uplink, every: 10ms, bytes: 500, for: 100ms,
       expect: {loss: {min: 0.3}}}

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
  - send:                          # each takes about 2.3 ms
      {relay: sensor, direction: uplink, every: 10ms, bytes: 500, for: 100ms,
       expect: {loss: {max: 0}}}
