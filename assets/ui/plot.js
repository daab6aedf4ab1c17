/** uPlot, in the dashboard's colours and the visitor's language. */
import { day, isoMinute, month, number, time, yearOf } from "../lib/format.js";
import { theme } from "../lib/theme.js";
import { timeZone } from "../lib/zone.js";
import uPlot from "../vendor/uplot.js";

const DAY_S = 86_400;
const FONT = "12px Figtree, system-ui, sans-serif";

/** A canvas knows no CSS variables, so the browser is asked what a token stands for now. */
function painter(element) {
  return (token, strength = 1, ground = "transparent") =>
    () => {
      element.style.color = `color-mix(in srgb, var(--${token}) ${100 * strength}%, ${ground})`;
      return getComputedStyle(element).color;
    };
}

function timeLabels(_plot, splits, _axis, _space, stepS) {
  return splits.map((seconds) => {
    const date = new Date(seconds * 1000);
    if (stepS >= 28 * DAY_S) return isoMinute(date).includes("-01-") ? yearOf(date) : month(date);
    return stepS >= DAY_S || isoMinute(date).endsWith("T00:00") ? day(date) : time(date);
  });
}

/** A value with a gap on both sides has no line, so it gets a dot. */
function loneValues(plot, seriesIndex) {
  const values = plot.data[seriesIndex];
  const isLone = (index) =>
    values[index] != null && values[index - 1] == null && values[index + 1] == null;
  return [...values.keys()].filter(isLone);
}

function seriesOptions({ colour, bars, faint }, paint) {
  if (bars) {
    const paths = uPlot.paths.bars({ size: faint ? [1] : [0.8, 14, 2] });
    return {
      paths,
      width: 0,
      fill: paint(colour, faint ? 0.3 : 1, "var(--card)"),
      points: { show: false },
    };
  }
  const points = { show: false, filter: loneValues, size: 5, fill: paint(colour) };
  return { stroke: paint(colour, faint ? 0.35 : 1), width: faint ? 1 : 2, points };
}

function followTouch(plot) {
  const point = ({ touches: [{ clientX }] }) =>
    plot.setCursor({ left: clientX - plot.over.getBoundingClientRect().left, top: 1 }, true, true);
  plot.over.addEventListener("touchmove", point, { passive: true });
}

/** Gives the function that removes the plot again. */
export function drawPlot(element, { times, series, wholeNumbers, height, group, onPoint }) {
  const paint = painter(element);
  const axis = { font: FONT, stroke: paint("muted"), ticks: { show: false } };
  // Half the shortest step: the first one may be a gap of days.
  const steps = times.slice(1).map((time, index) => time - times[index]);
  const margin = steps.length ? Math.min(...steps) / 2 : DAY_S;
  const fromZero = { range: (_plot, _low, high) => [0, high || 1] };
  const options = {
    width: element.clientWidth,
    height,
    padding: [8, 16, 0, 0],
    tzDate: (seconds) => uPlot.tzDate(new Date(seconds * 1000), timeZone()),
    legend: { show: false },
    cursor: { y: false, points: { show: false }, drag: { x: false }, sync: { key: group } },
    hooks: { setCursor: [(plot) => onPoint(plot.cursor.idx)], ready: [followTouch] },
    scales: {
      x: { range: [times[0] - margin, times.at(-1) + margin] },
      y: series.some((one) => one.bars) ? fromZero : {},
    },
    axes: [
      { ...axis, size: 26, space: 64, values: timeLabels, grid: { show: false } },
      {
        ...axis,
        size: 48,
        space: 28,
        grid: { stroke: paint("line"), width: 1 },
        values: (_plot, splits) => splits.map((value) => number(value, 6)),
        ...(wholeNumbers && { incrs: [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000] }),
      },
    ],
    series: [{}, ...series.map((one) => seriesOptions(one, paint))],
    bands: series.flatMap(({ fillTo, colour }, index) =>
      fillTo === undefined ? [] : [{ series: [index + 1, fillTo + 1], fill: paint(colour, 0.14) }],
    ),
  };
  const plot = new uPlot(options, [times, ...series.map((one) => one.values)], element);

  const resizing = new ResizeObserver(() => plot.setSize({ width: element.clientWidth, height }));
  resizing.observe(element);
  const repaint = () => plot.redraw(false, true);
  const darkness = matchMedia("(prefers-color-scheme: dark)");
  darkness.addEventListener("change", repaint);
  const unsubscribe = theme.subscribe(repaint);
  return () => {
    unsubscribe();
    darkness.removeEventListener("change", repaint);
    resizing.disconnect();
    plot.destroy();
  };
}
