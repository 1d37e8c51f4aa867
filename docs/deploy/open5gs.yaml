# Open5GS's PCF authorizes and installs each rule, and the network model supplies the events.
apiRoot: http://tsctsf:7777     # how the core and the AFs reach this container
core:
  flavour: open5gs
  nrf: http://nrf:7777          # your NRF
  pcf: discover

# The names in your PCF's qos_profiles, and what each asks of the simulated radio.
qosProfiles:
  tsc-82: {gbrDl: 20 Mbps, gbrUl: 20 Mbps, pdbMs: 10, per: 1E-4}
