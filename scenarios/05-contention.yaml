# One UE's sessions share its capacity: by priority, then by age.
name: A safety flow pushes video aside

ues:
  10.45.0.4: {capacityUl: 24 Mbps}
qosProfiles:
  video-hd: {gbrUl: 20 Mbps, priority: 50}
  video-sd: {gbrUl: 8 Mbps}
  safety: {gbrUl: 10 Mbps, pdbMs: 5, priority: 2}       # a lower number comes first

steps:
  - create:
      as: camera
      body:
        afId: agv
        ueIpAddr: {ipv4Addr: 10.45.0.4}
        appId: camera
        qosReference: video-hd
        altQosReferences: [video-sd]
        suppFeat: 0
        evSubsc:
          events: [SUCCESSFUL_RESOURCES_ALLOCATION, FAILED_RESOURCES_ALLOCATION,
                   QOS_GUARANTEED, QOS_NOT_GUARANTEED]
  - expectEvent: {session: camera, event: SUCCESSFUL_RESOURCES_ALLOCATION}

  # Nothing about the radio changes. The newcomer takes 10 of the 24 Mbps, and 14 are left.
  - create:
      as: scanner
      body:
        afId: agv
        ueIpAddr: {ipv4Addr: 10.45.0.4}
        appId: laser-scanner
        qosReference: safety
        suppFeat: 0
        evSubsc: {events: [SUCCESSFUL_RESOURCES_ALLOCATION]}
  - expectEvent: {session: scanner, event: SUCCESSFUL_RESOURCES_ALLOCATION}
  - expectEvent: {session: camera, event: QOS_NOT_GUARANTEED, appliedQosRef: video-sd}

  - delete: {session: scanner}
  - expectEvent: {session: camera, event: QOS_GUARANTEED}
