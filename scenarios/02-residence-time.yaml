# The delay that an AF asks for is end to end. The time that a packet spends between the UE and
# its DS-TT port comes off it, and the PCF is asked only for the rest.
name: Residence time eats the delay budget

ues:
  10.45.0.2: {residenceTimeMs: 0.3}
  10.45.0.3: {residenceTimeMs: 4.5}     # an older gateway

steps:
  # 5 ms - 0.3 ms = 4.7 ms. A PDB is whole milliseconds, and rounding up would break the promise.
  - create:
      as: press
      body: &request
        afId: plc
        ueIpAddr: {ipv4Addr: 10.45.0.2}
        appId: press-control
        tscQosReq: {reqGbrDl: 2 Mbps, req5Gsdelay: 5}
        suppFeat: 0
  - expectSession: {session: press, requestedPdbMs: 4, state: guaranteed}

  # The same request behind the older gateway leaves 0.5 ms, and no PDB is that small.
  - create:
      body: {<<: *request, ueIpAddr: {ipv4Addr: 10.45.0.3}}
      expect:
        status: 403
        cause: REQUESTED_SERVICE_NOT_AUTHORIZED
        body: {invalidParams: [{param: /tscQosReq/req5Gsdelay}]}

  # Every patch does the sum again, with the residence time of that moment.
  - setUe: {ue: 10.45.0.2, residenceTimeMs: 2}
  - patch: {session: press, body: {tscQosReq: {req5Gsdelay: 8}}}
  - expectSession:
      session: press
      pcfRequest: {ascReqData: {medComponents: {1: {tsnQos: {tscPackDelay: 6}}}}}
