# Drives that move together need one clock. The AF learns which devices can take part, sets up a
# gPTP instance across them, and says what it takes for a clock to be good enough.
name: A production line's PTP instance, when its cell loses GNSS

cells:
  press-shop: {timeSource: {accuracyNs: 50}}
  paint-shop: {timeSource: {accuracyNs: 50}}
ues:
  02-00-00-00-28-01: {supi: imsi-001010000002801, cell: press-shop}
  02-00-00-00-28-02: {supi: imsi-001010000002802, cell: paint-shop}

steps:
  - create:
      as: devices
      api: timeSync
      afId: line-controller
      body:
        supis: [imsi-001010000002801, imsi-001010000002802]
        dnn: factory
        snssai: {sst: 2}
        subscribedEvents: [AVAILABILITY_FOR_TIME_SYNC_SERVICE]
        suppFeat: A             # NetTimeSyncStatus and SupportReport
  # The report gives the user-plane node that the instance must name.
  - expectEvent:
      session: devices
      event: AVAILABILITY_FOR_TIME_SYNC_SERVICE
      timeSyncCapas: [{upNodeId: 1, gmCapables: [GPTP]}]

  - create:
      as: line
      api: ptpInstance
      under: devices
      body: &instance
        upNodeId: 1
        reqPtpIns: {instanceType: P2P_RELAY_INSTANCE, protocol: ETH, ptpProfile: 00-80-C2-00-01-00}
        timeDom: 20
        timeSyncErrBdgt: 900    # nanoseconds
        clkQltDetLvl: ACCEPT_INDICATION
        clkQltAcptCri: {synchronizationState: [LOCKED], clockQuality: {traceabilityToGnss: true}}
  - expectEvent:
      session: line
      event: PTP_STATE
      stateNwtt: true
      stateOfDstts: [{state: true, clkQltIndOfDstt: ACCEPTABLE}, {state: true}]

  # Snow covers the antenna. Only the device in that cell is taken out, and only it is reported.
  - setCell: {name: press-shop, timeSource: {state: HOLDOVER, traceableToGnss: false}}
  - expectEvent:
      session: line
      event: PTP_STATE
      stateOfDstts: [{supi: imsi-001010000002801, state: false, clkQltIndOfDstt: NON_ACCEPTABLE}]
  - expectSession: {session: line, state: degraded}
  - setCell: {name: press-shop, timeSource: {state: LOCKED, traceableToGnss: true}}
  - expectEvent: {session: line, event: PTP_STATE, stateOfDstts: [{state: true}]}

  # A device that restarts is available again, but stays out until the AF repeats its request.
  - setUe: {ue: 02-00-00-00-28-02, connected: false}
  - expectEvent: {session: line, event: PTP_STATE, stateOfDstts: [{state: false}]}
  - expectEvent:
      session: devices
      event: AVAILABILITY_FOR_TIME_SYNC_SERVICE
      timeSyncCapas:
        - ptpCapForUes: {imsi-001010000002802: {ptpCaps: [{avStatus: PDU_SESSION_TERMINATION}]}}
  - setUe: {ue: 02-00-00-00-28-02, connected: true}
  - expectEvent: {session: devices, event: AVAILABILITY_FOR_TIME_SYNC_SERVICE}
  - expectSilence: {session: line}
  - put: {session: line, body: *instance}
  - expectEvent: {session: line, event: PTP_STATE, stateOfDstts: [{state: true}, {state: true}]}
  - expectNoFindings:
