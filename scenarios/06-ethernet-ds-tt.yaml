# Behind a DS-TT the traffic is Ethernet, and periodic. The AF describes the pattern, and lets
# the RAN move the bursts within a window so that they meet its transmission slots.
name: A PROFINET drive behind an Ethernet DS-TT

# Only a cell judges bursts.
cells:
  hall: {}
ues:
  02-00-00-00-00-01: {cell: hall, residenceTimeMs: 0.25}

steps:
  - create:
      as: drive
      body:
        afId: plc
        ueMac: 02-00-00-00-00-01
        dnn: factory
        snssai: {sst: 2, sd: 000001}
        enEthFlowInfo:
          - flowId: 1           # cyclic I/O
            ethFlowDescriptions: [{ethType: 8892, fDir: DOWNLINK, vlanTags: [C064]}]
          - flowId: 2           # gPTP
            ethFlowDescriptions: [{ethType: 88F7, fDir: BIDIRECTIONAL}]
        tscQosReq:
          reqGbrDl: 3 Mbps
          req5Gsdelay: 4
          tscaiInputDl:
            periodicity: 8000   # microseconds
            burstArrivalTime: now+1s
            burstArrivalTimeWnd: {startTime: now+998ms, stopTime: now+1s2ms}
        suppFeat: 9             # Ethernet_UL/DL_Flows and EnTSCAC
        evSubsc:
          events: [SUCCESSFUL_RESOURCES_ALLOCATION, FAILED_RESOURCES_ALLOCATION, BAT_OFFSET_INFO]
      expect: {body: {suppFeat: 9}}
  - expectEvent: {session: drive, event: SUCCESSFUL_RESOURCES_ALLOCATION}
  - expectEvent: {session: drive, event: BAT_OFFSET_INFO, batOffsetInfo: {ranBatOffsetNotif: 0}}
  - expectSession: {session: drive, requestedPdbMs: 3}

  # The RAN would like 3 ms, and the window allows 2.
  - setUe: {ue: 02-00-00-00-00-01, batOffsetMs: 3}
  - expectEvent: {session: drive, event: BAT_OFFSET_INFO, batOffsetInfo: {ranBatOffsetNotif: 2}}

  # An event with flowIds is about those flows only.
  - setUe: {ue: 02-00-00-00-00-01, lostFlowIds: [2]}
  - expectEvent: {session: drive, event: FAILED_RESOURCES_ALLOCATION, flowIds: [2]}
  - expectSession: {session: drive, state: guaranteed}
  - expectNoFindings:
