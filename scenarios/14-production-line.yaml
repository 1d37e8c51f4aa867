# With GMEC, one request covers a group: also its UEs that attach later, and with a planned break.
name: One request for a whole production line

clock: manual
ues:
  10.45.1.1: {groups: [extgroupid-line1@factory.example]}

steps:
  - create:
      as: line
      body:
        afId: mes
        externalGroupId: extgroupid-line1@factory.example
        appId: cell-control
        qosReference: 5qi-83
        tempInValidity: {startTime: now+8h, stopTime: now+8h30m}    # the change of shift
        suppFeat: 20
        evSubsc: {events: [SUCCESSFUL_RESOURCES_ALLOCATION]}
  - expectEvent: {session: line, event: SUCCESSFUL_RESOURCES_ALLOCATION}

  - setUe: {ue: 10.45.1.2, groups: [extgroupid-line1@factory.example]}
  - expectEvent: {session: line, event: SUCCESSFUL_RESOURCES_ALLOCATION}

  # A member that leaves does not end the session.
  - setUe: {ue: 10.45.1.1, connected: false}
  - expectSilence: {session: line}

  - advance: 8h
  - expectSession: {session: line, state: paused}
  - advance: 30m
  - expectEvent: {session: line, event: SUCCESSFUL_RESOURCES_ALLOCATION}
  - expectSession: {session: line, state: guaranteed}
