# Here the runner plays only the network, against a real AF. In two terminals:
#   tsctsf run live-af.yaml --port 7777
#   python arm_controller.py http://127.0.0.1:7777
name: The arm controller settles for less, and cleans up

steps:
  - awaitSession: {as: arm, afId: arm-controller, ue: 10.45.0.2, within: 1m}

  # For a live AF, an event counts once the AF has acknowledged it.
  - expectEvent: {session: arm, event: SUCCESSFUL_RESOURCES_ALLOCATION}

  - setUe: {ue: 10.45.0.2, capacityDl: 8 Mbps}
  - expectEvent: {session: arm, event: QOS_NOT_GUARANTEED, appliedQosRef: half-speed}
  - expectRequest:
      session: arm
      operation: update
      body: {tscQosReq: {reqGbrDl: 5 Mbps}}
      within: 2s
  - expectSession: {session: arm, state: guaranteed, requestedPdbMs: 39}

  - setUe: {ue: 10.45.0.2, connected: false}
  - expectRequest: {session: arm, operation: delete, within: 2s}
  - expectNoFindings:
