/** A chart over time. uPlot loads when the first one is drawn. */
import { useData } from "../lib/data.js";
import { html, useLayoutEffect, useRef, useState } from "../lib/html.js";
import { loadStyle } from "../lib/styles.js";
import { Loaded } from "./states.js";

async function loadPlotter() {
  const [plotter] = await Promise.all([import("./plot.js"), loadStyle("vendor/uplot.css")]);
  return plotter;
}

/**
 * `plot` is `{ times, series }` and keeps its identity until it changes. Times are seconds. A series
 * is `{ values, colour, bars, fillTo }`: null is a gap, `colour` names a token, and `fillTo` is the
 * index of a series down to which this one is shaded. `describe(index)` gives the text for the
 * point under the pointer, and `summary` stands there otherwise. Charts of one `group` share it.
 */
export function Chart({ title, summary, plot, describe, height = 220, group }) {
  const plotter = useData(loadPlotter);
  const element = useRef();
  const [index, setIndex] = useState(null);

  useLayoutEffect(
    () => plotter.data?.drawPlot(element.current, { ...plot, height, group, onPoint: setIndex }),
    [plotter.data, plot],
  );
  const isPointing = index !== null && index < plot.times.length;
  return html`
    <figure class="chart">
      <figcaption>
        <strong>${title}</strong>
        <span class="hint">${isPointing ? describe(index) : summary}</span>
      </figcaption>
      <div ref=${element} style=${{ height: `${height}px` }} hidden=${Boolean(plotter.error)} />
      ${
        plotter.error &&
        html`
          <${Loaded} of=${plotter} />
        `
      }
    </figure>
  `;
}
