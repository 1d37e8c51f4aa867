// The units that an attribute's name does not tell. docs/glossary.md lists the same.

const NAMES_BY_UNIT = {
  microseconds: "periodicity periodicVals addPeriodicVals lowerBound upperBound surTimeInTime",
  milliseconds:
    "req5Gsdelay pdb ranBatOffsetNotif adjPeriod averWindow repThreshDl repThreshUl repThreshRp" +
    " dlDelays ulDelays rtDelays",
  seconds: "repPeriod waitTime duration requestedAdditionalDuration timeout retryAfter",
  nanoseconds: "timeSyncErrBdgt",
  bytes:
    "maxTscBurstSize maxTscBurstSizeSmall maxDataBurstVol totalVolume downlinkVolume uplinkVolume",
};

export const UNITS = new Map(
  Object.entries(NAMES_BY_UNIT).flatMap(([unit, names]) =>
    names.split(" ").map((name) => [name, unit]),
  ),
);
