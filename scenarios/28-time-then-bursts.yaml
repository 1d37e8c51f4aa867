# A burst arrival time means something only if the device and the network agree on the time. So
# the AF waits for its PTP port, and then describes its bursts in that instance's time domain.
name: Time first, then QoS with a burst arrival time

cells:
  robot-cell: {capacityDl: 100 Mbps}
ues:
  02-00-00-00-30-01: {supi: imsi-001010000003001, cell: robot-cell}

steps:
  - create:
      as: devices
      api: timeSync
      afId: robot-plc
      body:
        supis: [imsi-001010000003001]
        dnn: factory
        snssai: {sst: 2}
        subscribedEvents: [AVAILABILITY_FOR_TIME_SYNC_SERVICE]
        notifMethod: ONE_TIME
  - expectEvent: {session: devices, event: AVAILABILITY_FOR_TIME_SYNC_SERVICE}
  - create:
      as: clock
      api: ptpInstance
      under: devices
      body:
        upNodeId: 1
        reqPtpIns: {instanceType: P2P_RELAY_INSTANCE, protocol: ETH, ptpProfile: 00-80-C2-00-01-00}
        timeDom: 7
        gmEnable: true          # the 5GS is the grandmaster
  - expectEvent: {session: clock, event: PTP_STATE, stateOfDstts: [{state: true}]}

  - create:
      as: robot
      body:
        afId: robot-plc
        ueMac: 02-00-00-00-30-01
        dnn: factory
        snssai: {sst: 2}
        ethFlowInfo: [{ethType: 8892, fDir: DOWNLINK}]
        tscQosReq:
          reqGbrDl: 10 Mbps
          req5Gsdelay: 6
          maxTscBurstSize: 12500
          tscaiTimeDom: 7
          tscaiInputDl:
            periodicity: 10000  # microseconds
            burstArrivalTime: now+1s
            burstArrivalTimeWnd: {startTime: now+1s, stopTime: now+1s4ms}
        suppFeat: 8             # EnTSCAC
        evSubsc:
          events: [SUCCESSFUL_RESOURCES_ALLOCATION, FAILED_RESOURCES_ALLOCATION, BAT_OFFSET_INFO]
  - expectEvent: {session: robot, event: SUCCESSFUL_RESOURCES_ALLOCATION}
  # Nothing else is in the way, so the time suits the RAN.
  - expectEvent: {session: robot, event: BAT_OFFSET_INFO, batOffsetInfo: {ranBatOffsetNotif: 0}}

  # The two services do not depend on each other: it is for the AF to stop when its clock is gone.
  - setUe: {ue: 02-00-00-00-30-01, portFaulty: true}
  - expectEvent: {session: clock, event: PTP_STATE, stateOfDstts: [{state: false}]}
  - expectSession: {session: robot, state: guaranteed}
  - delete: {session: robot}
  - expectNoFindings:
