# CAMARA's Quality on Demand, with real datagrams: a stream speeds up with its session, and slows
# down again when that expires.
name: A video call is fast while its CAMARA session lasts

cells:
  street: {capacityDl: 100 Mbps, busyUes: 49}              # so each of 50 users gets 2 Mbps
network: {cell: street}

steps:
  - addRelay: {name: video, ue: 10.45.0.2, serverAddress: 192.0.2.10}
  - send:
      {relay: video, direction: downlink, rate: 10 Mbps, for: 200ms,
       expect: {rate: {max: 5 Mbps}, loss: {min: 0.3}}}

  - create:
      api: qod
      as: call
      body:
        device: {ipv4Address: {publicAddress: 203.0.113.7, privateAddress: 10.45.0.2}}
        applicationServer: {ipv4Address: 192.0.2.10}
        qosProfile: QOS_L                                  # 20 Mbps each way
        duration: 600                                      # seconds
  - expectEvent: {session: call, event: AVAILABLE}
  - send: {relay: video, direction: downlink, rate: 10 Mbps, for: 200ms, expect: {loss: {max: 0}}}

  - extend: {session: call, body: {requestedAdditionalDuration: 300}, expect: {body: {duration: 900}}}
  - advance: 14m
  - expectSilence: {session: call}
  - advance: 1m
  - expectEvent: {session: call, event: UNAVAILABLE, statusInfo: DURATION_EXPIRED}
  - send:
      {relay: video, direction: downlink, rate: 10 Mbps, for: 200ms,
       expect: {rate: {max: 5 Mbps}, loss: {min: 0.3}}}
