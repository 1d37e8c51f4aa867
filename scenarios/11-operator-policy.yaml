name: The operator refuses, and says what it would accept

policy: {maxBitRate: 50 Mbps}

steps:
  - create:
      body: &request
        afId: studio
        ueIpAddr: {ipv4Addr: 10.45.0.2}
        appId: live-video
        tscQosReq: {reqGbrUl: 80 Mbps, req5Gsdelay: 30}
        suppFeat: 0
      expect:
        status: 403
        cause: REQUESTED_SERVICE_NOT_AUTHORIZED
        body: {acceptableServInfo: {marBwUl: 50 Mbps}}

  - create: {as: feed, body: {<<: *request, tscQosReq: {reqGbrUl: 50 Mbps, req5Gsdelay: 30}}}

  # A refused patch changes nothing.
  - setPolicy: {minPdbMs: 20}
  - patch: {session: feed, body: {tscQosReq: {req5Gsdelay: 10}}, expect: {status: 403}}
  - read: {session: feed, expect: {body: {tscQosReq: {req5Gsdelay: 30}}}}
