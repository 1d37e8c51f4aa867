// A relay's rate and delay over the last minute, with its UE's events marked.

import { CHART, drawMarks, drawPanel, drawTimeAxis, formatMs } from "./chart.js";
import { svg } from "./dom.js";
import { describe, formatRate, parseRate, reportsIn, toneOf } from "./words.js";

const [SHORTEST_SECONDS, LONGEST_SECONDS] = [15, 60];

// Relays run on real time and the journal may not, so an entry is placed by its `seq`.
export function marksOf(entries, samples) {
  const marks = [];
  for (const entry of entries) {
    const index = samples.findIndex((sample) => sample.seq >= entry.seq);
    if (index < 1) continue;
    const time = samples[index - 1].time;
    if (entry.kind === "delivery" && entry.details.attempt <= 1) {
      for (const report of reportsIn(entry)) {
        marks.push({ time, text: describe(report), tone: toneOf(report.name) });
      }
    } else if (entry.kind === "control" || (entry.kind === "pcf" && entry.to === "PCF")) {
      const text = entry.kind === "pcf" ? `session: ${entry.summary}` : entry.summary;
      marks.push({ time, text, tone: "neutral" });
    }
  }
  return marks;
}

export function drawTraffic({ samples, marks, way, treatment, width }) {
  const end = samples.at(-1).time;
  const span = Math.min(Math.max(end - samples[0].time, SHORTEST_SECONDS), LONGEST_SECONDS);
  const isShown = ({ time }) => time >= end - span;
  const shown = samples.filter(isShown);
  const x = (time) => width - CHART.right - ((width - CHART.left - CHART.right) * (end - time)) / span;
  const lines = (key, limit) => ({
    limit: [end - span, end].map((time) => [x(time), limit || null]),
    series: shown.map((sample) => [x(sample.time), sample[way][key]]),
  });
  const { bps, medianDelayMs } = shown.at(-1)[way];
  const delay = medianDelayMs == null ? "no packets" : formatMs(medianDelayMs);
  return svg(
    "svg",
    { width, height: CHART.height, role: "img", "aria-label": `${way}: ${formatRate(bps)}, ${delay}` },
    drawMarks(marks.filter(isShown).map((mark) => ({ ...mark, x: x(mark.time) }))),
    drawPanel({
      title: `Rate: ${formatRate(bps)}`,
      row: 0,
      width,
      lines: lines("bps", treatment.gbr && parseRate(treatment.gbr)),
      limitName: "GBR",
      format: formatRate,
    }),
    drawPanel({
      title: `Median delay: ${delay}`,
      row: 1,
      width,
      lines: lines("medianDelayMs", treatment.pdbMs),
      limitName: "PDB",
      format: formatMs,
    }),
    drawTimeAxis(width, `${Math.round(span)} s ago`, "now"),
  );
}
