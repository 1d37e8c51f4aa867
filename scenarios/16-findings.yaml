# A request that bends a rule is accepted, with a finding. With "strict: true" it is refused.
name: The simulator says what a stricter core would refuse

steps:
  - create:
      as: sloppy
      check: false              # or the runner would refuse the misspelt key before sending it
      body:
        afId: prototype
        ueIpAddr: {ipv4Addr: 10.45.0.2}
        flowInfo: [{flowId: 1, flowDescriptions: [permit out udp from any to 10.45.0.2]}]
        qosReference: 5qi-82
        altQoSReferences: [5qi-84]      # the NEF's spelling
      expect: {status: 201, body: {altQosReferences: null}}
  - expectFinding: {session: sloppy, id: unknown-attribute, pointer: /altQoSReferences}
  - expectFinding: {session: sloppy, id: no-supp-feat}
  - expectFinding: {session: sloppy, id: protocol-name}

  # What has no clear meaning is refused in any mode.
  - patch:
      session: sloppy
      body: {flowInfo: [{flowId: 1, flowDescriptions: [permit in]}]}
      expect: {status: 400, body: {invalidParams: [{param: /flowInfo/0/flowDescriptions/0}]}}
