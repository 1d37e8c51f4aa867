# On 100 Mbps, a burst of 25,000 bytes takes 2 ms. With the network's 1 ms, three that arrive
# together are done after 3, 5 and 7 ms, and the PDB is 6.
name: A line's bursts collide until the RAN staggers them

cells:
  line: {capacityDl: 100 Mbps}
network: {cell: line, delayDlMs: 1, residenceTimeMs: 1}

steps:
  - create:
      as: first
      body: &axis
        afId: motion-control
        ueIpAddr: {ipv4Addr: 10.45.0.41}
        appId: axis
        suppFeat: 8                    # EnTSCAC, for the window
        tscQosReq: &qos
          maxTscBurstSize: 25000
          req5Gsdelay: 7
          tscaiInputDl: &cycle {periodicity: 10000, burstArrivalTime: "2030-01-01T08:00:00Z"}
        evSubsc:
          events: [SUCCESSFUL_RESOURCES_ALLOCATION, FAILED_RESOURCES_ALLOCATION,
                   QOS_GUARANTEED, QOS_NOT_GUARANTEED, BAT_OFFSET_INFO]
  - create: {as: second, body: {<<: *axis, ueIpAddr: {ipv4Addr: 10.45.0.42}}}
  - expectEvent: {session: second, event: SUCCESSFUL_RESOURCES_ALLOCATION}

  # The cell is only 40% full, and yet the third would be late.
  - create: {as: late, body: {<<: *axis, ueIpAddr: {ipv4Addr: 10.45.0.43}}}
  - expectEvent: {session: late, event: FAILED_RESOURCES_ALLOCATION}
  - delete: {session: late}

  # With a window, the RAN says when each should send. Then none waits, and all are done after 3 ms.
  - patch:
      session: second
      body:
        tscQosReq: &movable
          <<: *qos
          tscaiInputDl:
            <<: *cycle
            burstArrivalTimeWnd:
              {startTime: "2030-01-01T08:00:00Z", stopTime: "2030-01-01T08:00:00.009Z"}
  - expectEvent: {session: second, event: SUCCESSFUL_RESOURCES_ALLOCATION}
  - expectEvent: {session: second, event: BAT_OFFSET_INFO, batOffsetInfo: {ranBatOffsetNotif: 2}}

  - create: {as: third, body: {<<: *axis, ueIpAddr: {ipv4Addr: 10.45.0.43}, tscQosReq: *movable}}
  - expectEvent: {session: third, event: SUCCESSFUL_RESOURCES_ALLOCATION}
  - expectEvent: {session: third, event: BAT_OFFSET_INFO, batOffsetInfo: {ranBatOffsetNotif: 4}}
