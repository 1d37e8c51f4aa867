# A handover is a change of a UE's cell. The target serves those who were there first, and a flow
# for which it can meet no profile is lost. An undemanding last alternative guards against that.
name: An AGV hands over into a full cell

cells:
  hall: {capacityUl: 100 Mbps}
  yard: {capacityUl: 22 Mbps}
ues:
  10.45.0.31: {cell: yard}
  10.45.0.32: {cell: hall}
qosProfiles:
  video: {gbrUl: 20 Mbps}
  stills: {gbrUl: 1 Mbps}
  lidar: {gbrUl: 10 Mbps}

steps:
  - create:
      as: crane
      body: &request
        afId: yard-control
        ueIpAddr: {ipv4Addr: 10.45.0.31}
        appId: camera
        qosReference: video
        suppFeat: 0
        evSubsc:
          events: [SUCCESSFUL_RESOURCES_ALLOCATION, FAILED_RESOURCES_ALLOCATION,
                   QOS_GUARANTEED, QOS_NOT_GUARANTEED]
  - create:
      as: camera
      body: {<<: *request, ueIpAddr: &agv {ipv4Addr: 10.45.0.32}, altQosReferences: [stills]}
  - create:
      as: lidar
      body: {<<: *request, ueIpAddr: *agv, appId: lidar, qosReference: lidar}
  - expectEvent: {session: camera, event: SUCCESSFUL_RESOURCES_ALLOCATION}
  - expectEvent: {session: lidar, event: SUCCESSFUL_RESOURCES_ALLOCATION}

  # The crane leaves 2 Mbps of the yard. The camera falls back; the lidar has nothing to fall back to.
  - setUe: {ue: 10.45.0.32, cell: yard}
  - expectEvent: {session: camera, event: QOS_NOT_GUARANTEED, appliedQosRef: stills}
  - expectEvent: {session: lidar, event: FAILED_RESOURCES_ALLOCATION}
  - expectTermination: {session: lidar, termCause: ALL_SDF_DEACTIVATION}
  - expectSession: {session: crane, state: guaranteed}

  - setUe: {ue: 10.45.0.32, cell: hall}
  - expectEvent: {session: camera, event: QOS_GUARANTEED}
