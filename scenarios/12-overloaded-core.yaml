# Faults are armed ahead, and strike the requests that follow.
name: An overloaded core

steps:
  - addFault: {fault: {type: error, status: 503, retryAfter: 2, operation: create, count: 1}}
  - create:
      body: &request
        afId: plc
        ueIpAddr: {ipv4Addr: 10.45.0.2}
        appId: motion
        qosReference: 5qi-82
        suppFeat: 0
      expect: {status: 503, cause: NF_CONGESTION, headers: {Retry-After: 2}}
  - advance: 2s

  # With no count, a fault stays until it is removed.
  - addFault: {as: silent-pcf, fault: {type: pcfTimeout}}
  - create: {body: *request, expect: {status: 504, cause: TIMED_OUT_REQUEST}}
  - removeFault: {name: silent-pcf}

  # The runner follows a redirect, unless it is told to expect one.
  - addFault: {fault: {type: redirect, status: 307, count: 1}}
  - create: {as: arm, body: *request, expect: {status: 201}}

  # The worst case: no answer, yet the change was made. Read before you repeat.
  - addFault: {fault: {type: dropConnection, when: after, count: 1}}
  - patch: {session: arm, body: {qosReference: 5qi-84}, expect: {dropped: true}}
  - read: {session: arm, expect: {body: {qosReference: 5qi-84}}}

  # Last of all, the core sheds load.
  - terminate: {session: arm, termCause: INSUFFICIENT_SERVER_RESOURCES}
  - expectTermination: {session: arm, termCause: INSUFFICIENT_SERVER_RESOURCES}
