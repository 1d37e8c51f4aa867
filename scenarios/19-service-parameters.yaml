# ServiceParameter asks for no QoS: it sends V2X, ProSe or URSP parameters to UEs, and the AF
# hears whether they arrived.
name: V2X parameters reach a parked truck when it wakes up

ues:
  10.45.0.19: {gpsi: msisdn-491700000019, connected: false}

steps:
  - create:
      as: truck
      api: serviceParameter
      afId: fleet
      body:
        afServiceId: platooning
        gpsi: msisdn-491700000019
        paramOverPc5: 0a1b2c
        subNotifEvents: [SUCCESS_UE_POL_DEL_SP, UNSUCCESS_UE_POL_DEL_SP]
        suppFeat: 4
  - expectEvent:
      session: truck
      event: UNSUCCESS_UE_POL_DEL_SP
      eventInfo: {failureCause: UE_TEMP_UNREACHABLE}

  # The network tries again of its own accord.
  - setUe: {ue: 10.45.0.19, connected: true}
  - expectEvent: {session: truck, event: SUCCESS_UE_POL_DEL_SP, gpsis: [msisdn-491700000019]}

  # Changed parameters are delivered anew.
  - patch: {session: truck, body: {paramOverUu: 3d4e}}
  - expectEvent: {session: truck, event: SUCCESS_UE_POL_DEL_SP}

  # Nothing in the network revokes an authorization, so that is forced.
  - forceEvent: {session: truck, event: AUTH_REVOKED}
  - expectEvent: {session: truck, event: AUTH_REVOKED}
  - delete: {session: truck, expect: {status: 204}}
  - expectNoFindings:
