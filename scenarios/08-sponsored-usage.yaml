name: A sponsor pays for a firmware download, 100 MB at a time

clock: manual
network: {trafficDl: 8 Mbps}    # 1 MB a second
policy: {allowedSponsors: [carmaker]}

steps:
  - create:
      as: download
      body: &request
        afId: ota
        ueIpAddr: {ipv4Addr: 10.45.0.2}
        appId: firmware
        qosReference: 5qi-4
        sponId: carmaker
        aspId: ota-service
        suppFeat: 0
        evSubsc: {events: [USAGE_REPORT], usgThres: {totalVolume: 100000000}}

  # The report is of the instant at which the threshold was reached.
  - advance: 5m
  - expectEvent:
      session: download
      event: USAGE_REPORT
      usgRep: {totalVolume: 100000000, duration: 100}

  # A threshold is reported once. A new one starts the count again.
  - expectSilence: {session: download}
  - patch: {session: download, body: {evSubsc: {usgThres: {totalVolume: 100000000}}}}
  - advance: 30s

  # What has not been reported comes in the answer to the delete.
  - delete:
      session: download
      expect: {status: 200, body: {events: [{usgRep: {totalVolume: 30000000}}]}}

  - create:
      body: {<<: *request, sponId: stranger}
      expect: {status: 403, cause: UNAUTHORIZED_SPONSORED_DATA_CONNECTIVITY}
