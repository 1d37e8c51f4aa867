# After PDU_SESSION_TERMINATION, do not poll with creates. Ask the NEF to say when the UE is back.
name: A robot loses its PDU session, and gets its QoS back

ues:
  10.45.0.2: {gpsi: extid-robot7@factory.test}

steps:
  - create:
      as: before
      body: &request
        afId: fleet
        ueIpAddr: {ipv4Addr: 10.45.0.2}
        appId: motion
        qosReference: 5qi-82
        suppFeat: 0
        evSubsc: {events: [SUCCESSFUL_RESOURCES_ALLOCATION]}
  - expectEvent: {session: before, event: SUCCESSFUL_RESOURCES_ALLOCATION}

  - setUe: {ue: 10.45.0.2, connected: false}
  - expectTermination: {session: before, termCause: PDU_SESSION_TERMINATION}
  - delete: {session: before}

  # A one-time request. Had the robot been back already, the answer would be 200, with the report.
  - create:
      as: watch
      api: monitoringEvent
      afId: fleet
      body:
        externalId: robot7@factory.test
        monitoringType: UE_REACHABILITY
        reachabilityType: DATA
        maximumNumberOfReports: 1
        supportedFeatures: "2"
      expect: {status: 201}
  - advance: 30s
  - expectSilence: {session: watch}

  - setUe: {ue: 10.45.0.2, connected: true}
  - expectEvent: {session: watch, event: UE_REACHABILITY, externalId: robot7@factory.test}
  # Its last report has cancelInd, so there is nothing to delete.
  - expectTermination: {session: watch}

  - create: {as: after, body: *request}
  - expectEvent: {session: after, event: SUCCESSFUL_RESOURCES_ALLOCATION}
