// Draws the report's charts. `page.py` puts it in the page, after the modules that it imports.

import { CHART, drawMarks, drawPanel, drawTimeAxis, formatMs } from "../console/chart.js";
import { svg } from "../console/dom.js";
import { formatRate, toneOf } from "../console/words.js";

// Points further apart than this have a pause between them.
const PAUSE_SECONDS = 0.1;

// As `TrafficPoint` in traffic/timeline.py has them.
function pointOf([start, end, bytes, dropped, measured, medianMs, p99Ms, pdbMs, gbr]) {
  return { start, end, bps: (8 * bytes) / Math.max(end - start, 0.01), medianMs, p99Ms, pdbMs, gbr };
}

function withPauses(points) {
  return points.flatMap((point, index) => {
    const before = points[index - 1];
    const isAfterPause = before && point.start - before.end > PAUSE_SECONDS;
    return isAfterPause ? [{ start: before.end, end: point.start, bps: 0 }, point] : [point];
  });
}

function drawReportChart({ direction, start, end, points, marks }, width) {
  const x = (time) =>
    CHART.left + ((width - CHART.left - CHART.right) * (time - start)) / Math.max(end - start, 0.01);
  const spans = withPauses(points.map(pointOf));
  const line = (read) => spans.flatMap((span) => [span.start, span.end].map((time) => [x(time), read(span)]));
  const way = direction === "uplink" ? "Uplink" : "Downlink";
  return svg(
    "svg",
    { width, height: CHART.height, role: "img", "aria-label": `${way}: rate and delay over time` },
    drawMarks(marks.map(([time, text]) => ({ x: Math.round(x(time) / 2) * 2, text, tone: toneOf(text.split(" ")[0]) }))),
    drawPanel({
      title: `${way} rate`,
      row: 0,
      width,
      lines: { limit: line((span) => span.gbr || null), series: line((span) => span.bps) },
      limitName: "GBR",
      format: formatRate,
    }),
    drawPanel({
      title: `${way} delay`,
      row: 1,
      width,
      lines: {
        limit: line((span) => span.pdbMs),
        tail: line((span) => span.p99Ms),
        series: line((span) => span.medianMs),
      },
      limitName: "PDB",
      format: formatMs,
    }),
    drawTimeAxis(width, `+${start.toFixed(2)} s`, `+${end.toFixed(2)} s`),
  );
}

for (const figure of document.querySelectorAll("[data-chart]")) {
  const chart = JSON.parse(figure.dataset.chart);
  const redraw = () => figure.replaceChildren(drawReportChart(chart, figure.clientWidth || 960));
  redraw();
  new ResizeObserver(redraw).observe(figure);
}
