# Real programs run on the simulated network. This needs Linux and ping, and since the file starts
# programs, it is skipped without a flag:  tsctsf run --allow-exec scenarios/programs
name: ping sees the delay, an outage, and the way back

network: {delayDlMs: 10, delayUlMs: 10}

steps:
  - exec: {server: 192.0.2.10, command: [sleep, infinity], as: server}   # its kernel answers
  - exec:                                                  # no name, so the step waits for its end
      ue: 10.45.0.2
      command: [ping, -c, 1, 192.0.2.99]
      expect: {status: 1, contains: Unreachable}

  - exec: {ue: 10.45.0.2, command: [ping, -O, -i, 0.05, 192.0.2.10], as: ping}
  - expectOutput: {name: ping, matches: 'time=2\d\.'}      # 10 ms each way
  - setUe: {ue: 10.45.0.2, connected: false}
  - expectOutput: {name: ping, matches: '(no answer yet.*\n){3}'}
  - pause: 100ms
  - expectTraffic: {ue: 10.45.0.2, direction: uplink, loss: {min: 0.5}}   # since the setUe
  - setUe: {ue: 10.45.0.2, connected: true, delayDlMs: 20}
  - expectOutput: {name: ping, matches: 'time=3\d\.'}
  - stopCommand: {name: ping}                              # as Ctrl-C does
  - expectExit: {name: ping, matches: ' [1-9][0-9.]*% packet loss'}
