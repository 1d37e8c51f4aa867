# A termination request deletes nothing. The AF must delete, and create anew when the UE is back.
name: A gateway reboots

steps:
  - create:
      as: before
      body: &request
        afId: plc
        ueIpAddr: {ipv4Addr: 10.45.0.2}
        appId: motion
        qosReference: 5qi-82
        suppFeat: 0
        evSubsc: {events: [SUCCESSFUL_RESOURCES_ALLOCATION]}
  - expectEvent: {session: before, event: SUCCESSFUL_RESOURCES_ALLOCATION}

  - setUe: {ue: 10.45.0.2, connected: false}
  - expectTermination: {session: before, termCause: PDU_SESSION_TERMINATION}
  - expectSession: {session: before, state: terminating}
  - patch:
      session: before
      body: {qosReference: 5qi-84}
      expect: {status: 403, cause: MODIFICATION_NOT_ALLOWED}
  - delete: {session: before, expect: {status: 204}}
  - read: {session: before, expect: {status: 404}}

  # Too early. This 500 does not mean that the core is broken.
  - create: {body: *request, expect: {status: 500, cause: PDU_SESSION_NOT_AVAILABLE}}

  - setUe: {ue: 10.45.0.2, connected: true}
  - create: {as: after, body: *request}
  - expectEvent: {session: after, event: SUCCESSFUL_RESOURCES_ALLOCATION}
