# UEs in one cell share its air time. A flow takes its rate divided by its UE's link rate.
name: A fleet fills a cell

cells:
  hall: {capacityUl: 65 Mbps}
network: {cell: hall}                  # where UEs are, unless they say otherwise
qosProfiles:
  video-hd: {gbrUl: 20 Mbps}
  video-sd: {gbrUl: 4 Mbps}

steps:
  - create:
      as: first
      body: &camera
        afId: fleet
        ueIpAddr: {ipv4Addr: 10.45.0.21}
        appId: camera
        qosReference: video-hd
        altQosReferences: [video-sd]
        suppFeat: 0
        evSubsc:
          events: [SUCCESSFUL_RESOURCES_ALLOCATION, FAILED_RESOURCES_ALLOCATION,
                   QOS_GUARANTEED, QOS_NOT_GUARANTEED]
  - create: {as: second, body: {<<: *camera, ueIpAddr: {ipv4Addr: 10.45.0.22}}}
  - create: {as: third, body: {<<: *camera, ueIpAddr: {ipv4Addr: 10.45.0.23}}}
  - expectEvent: {session: third, event: SUCCESSFUL_RESOURCES_ALLOCATION, appliedQosRef: null}

  # 5 Mbps are left: enough for one more at the lower rate, and then for nobody.
  - create: {as: fourth, body: {<<: *camera, ueIpAddr: {ipv4Addr: 10.45.0.24}}}
  - expectEvent: {session: fourth, event: SUCCESSFUL_RESOURCES_ALLOCATION, appliedQosRef: video-sd}
  - create: {as: fifth, body: {<<: *camera, ueIpAddr: {ipv4Addr: 10.45.0.25}}}
  - expectEvent: {session: fifth, event: FAILED_RESOURCES_ALLOCATION}

  # The first drives to the edge. Its 20 Mbps now take half of the cell, and the third pays.
  - setUe: {ue: 10.45.0.21, capacityUl: 40 Mbps}
  - expectEvent: {session: third, event: QOS_NOT_GUARANTEED, appliedQosRef: video-sd}

  - delete: {session: first}
  - expectEvent: {session: third, event: QOS_GUARANTEED}
  - expectEvent: {session: fourth, event: QOS_GUARANTEED}
