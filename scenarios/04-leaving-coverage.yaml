# QOS_NOT_GUARANTEED without appliedQosRef is the case that AFs forget: not even the last
# alternative is met.
name: A tele-operated vehicle drives out of coverage

qosProfiles:
  drive: {gbrUl: 25 Mbps, pdbMs: 20}
  crawl: {gbrUl: 6 Mbps, pdbMs: 60}

steps:
  - create:
      as: truck
      body:
        afId: fleet
        ueIpAddr: {ipv6Addr: "2001:db8:45::9"}
        appId: tele-operation
        qosReference: drive
        altQosReferences: [crawl]
        suppFeat: 0
        evSubsc:
          events: [SUCCESSFUL_RESOURCES_ALLOCATION, FAILED_RESOURCES_ALLOCATION,
                   QOS_GUARANTEED, QOS_NOT_GUARANTEED]
  - expectEvent: {session: truck, event: SUCCESSFUL_RESOURCES_ALLOCATION}

  - setUe: {ue: "2001:db8:45::9", capacityUl: 10 Mbps, delayUlMs: 35}    # the cell's edge
  - expectEvent: {session: truck, event: QOS_NOT_GUARANTEED, appliedQosRef: crawl}

  - setUe: {ue: "2001:db8:45::9", capacityUl: 500 Kbps}                  # time to pull over
  - expectEvent: {session: truck, event: QOS_NOT_GUARANTEED, appliedQosRef: null}
  - expectSession: {session: truck, state: notGuaranteed}

  - setUe: {ue: "2001:db8:45::9", connected: false}
  - expectTermination: {session: truck, termCause: PDU_SESSION_TERMINATION}
  - delete: {session: truck}
