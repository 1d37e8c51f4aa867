# The mock PCF and the simulated network; no core is needed.
qosProfiles:
  gold: {gbrDl: 20 Mbps, gbrUl: 20 Mbps, pdbMs: 10}
  silver: {gbrDl: 5 Mbps, gbrUl: 5 Mbps, pdbMs: 20}
