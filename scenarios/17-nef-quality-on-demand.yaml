# An AF outside the operator's trust domain goes through the NEF. The network is the same one;
# only the attributes' names and the callbacks differ.
name: A drone's video link through the NEF, with notifications over a WebSocket

network: {trafficUl: 8 Mbps}
qosProfiles:
  video-hd: {gbrUl: 25 Mbps, pdbMs: 50}
  video-sd: {gbrUl: 4 Mbps, pdbMs: 100}

steps:
  - create:
      as: drone
      api: nef
      afId: inspection          # the {scsAsId} of the path
      body:                     # the runner fills in notificationDestination
        ueIpv4Addr: 10.45.0.17
        flowInfo:
          - {flowId: 1, flowDescriptions: [permit in 17 from 10.45.0.17 to 192.0.2.10 5004]}
        qosReference: video-hd
        altQoSReferences: [video-sd]
        usageThreshold: {duration: 600}
        requestTestNotification: true
        websockNotifConfig: {requestWebsocketUri: true}   # the runner connects and acknowledges
        supportedFeatures: 13   # WebSocket, test notification, alternative QoS

  # The test notification shows that the path works. With no `events` list, all events follow.
  - expectEvent: {session: drone, event: TEST_NOTIFICATION}
  - expectEvent: {session: drone, event: SUCCESSFUL_RESOURCES_ALLOCATION}

  - setUe: {ue: 10.45.0.17, capacityUl: 6 Mbps}
  - expectEvent: {session: drone, event: QOS_NOT_GUARANTEED, appliedQosRef: video-sd}

  - list:
      api: nef
      afId: inspection
      query: {ip-addrs: 10.45.0.17}
      expect: {body: [{qosReference: video-hd}]}

  # On this API the end of the PDU session is an event, and the delete collects the usage.
  - advance: 1m
  - setUe: {ue: 10.45.0.17, connected: false}
  - expectEvent: {session: drone, event: SESSION_TERMINATION}
  - delete:
      session: drone
      expect:
        status: 200
        body:
          eventReports: [{event: USAGE_REPORT, accumulatedUsage: {uplinkVolume: 60000000}}]
  - expectNoFindings:
