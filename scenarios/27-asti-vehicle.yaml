# With ASTI the gNB gives a UE the time over the air, with no PTP and no PDU session. The AF
# limits it to an area and a shift, and hears when the vehicle crosses the border.
name: ASTI for a vehicle that leaves its area

cells:
  quay: {tac: 0000A1}
  warehouse: {tac: 0000A1, timeSource: {state: FREERUN, traceableToUtc: false}}
  road: {tac: 0000B2}
ues:
  10.45.0.29: {supi: imsi-001010000002901, cell: quay}

steps:
  # The core takes 100 ns of the budget and the device 50, so this leaves nothing for the radio.
  - create:
      api: asti
      afId: port-fleet
      body:
        supis: [imsi-001010000002901]
        asTimeDisParam: {asTimeDisEnabled: true, timeSyncErrBdgt: 120}
        suppFeat: 8             # SupportReport
      expect: {status: 403, cause: UE_SERVICE_NOT_AUTHORIZED}

  - create:
      as: carrier
      api: asti
      afId: port-fleet
      body:
        supis: [imsi-001010000002901]
        covReq: [{tacList: [0000A1]}]
        asTimeDisParam:
          asTimeDisEnabled: true
          timeSyncErrBdgt: 1000
          tempValidity: {stopTime: now+8h}
          clkQltDetLvl: ACCEPT_INDICATION
          clkQltAcptCri: {clockQuality: {traceabilityToUtc: true}}
        suppFeat: 7             # CoverageAreaSupport, ASTIConfigReport and NetTimeSyncStatus
  - expectEvent: {session: carrier, event: CLOCK_QUAL_ACCEPTABLE, supi: imsi-001010000002901}

  # A poor clock is reported, and the service runs on.
  - setUe: {ue: 10.45.0.29, cell: warehouse}
  - expectEvent: {session: carrier, event: CLOCK_QUAL_NON_ACCEPTABLE}
  - setUe: {ue: 10.45.0.29, cell: quay}
  - expectEvent: {session: carrier, event: CLOCK_QUAL_ACCEPTABLE}

  - setUe: {ue: 10.45.0.29, cell: road}
  - expectEvent: {session: carrier, event: ASTI_DISABLED}
  - retrieve:
      afId: port-fleet
      body: {supis: [imsi-001010000002901]}
      expect: {body: {inactiveUes: [imsi-001010000002901]}}
  - setUe: {ue: 10.45.0.29, cell: quay}
  - expectEvent: {session: carrier, event: ASTI_ENABLED}

  # The end of the shift deletes the configuration, and nobody is told.
  - advance: 8h
  - expectSilence: {session: carrier}
  - expectSession: {session: carrier, exists: false}
  - expectNoFindings:
