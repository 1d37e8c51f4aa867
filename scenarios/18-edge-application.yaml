# An edge application server (EAS) asks its edge enabler (EES) for QoS. It names the user by GPSI,
# so the request also covers a PDU session that comes up later.
name: An augmented-reality headset gets QoS through the EES when it is switched on

qosProfiles:
  render: {gbrDl: 60 Mbps, pdbMs: 15}
  render-low: {gbrDl: 20 Mbps, pdbMs: 30}

steps:
  - create:
      as: headset
      api: ees
      body: &session
        easId: renderer
        ueId: msisdn-491700000018
        ipFlows: [permit out 17 from 192.0.2.20 9000 to any]
        qosReference: render
        altQosReference: [render-low]
        suppFeat: 0
  - expectSession: {session: headset, state: waiting}

  - setUe: {ue: 10.45.0.18, gpsi: msisdn-491700000018, delayDlMs: 20}
  - expectEvent: {session: headset, event: SUCCESSFUL_RESOURCES_ALLOCATION, appliedQosRef: render-low}

  # The EAS settles for what it can have. PUT replaces the whole resource.
  - put:
      session: headset
      body: {<<: *session, qosReference: render-low, altQosReference: []}
  - expectEvent: {session: headset, event: SUCCESSFUL_RESOURCES_ALLOCATION, appliedQosRef: null}
  - expectSession: {session: headset, state: guaranteed}

  - delete: {session: headset, expect: {status: 204}}
  - expectNoFindings:
