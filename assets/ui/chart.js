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
 * `plot` is `{ times, series }`, with times in seconds, and keeps its identity until it changes.
 * A series is `{ values, colour, bars, faint, fillTo }`: null is a gap, `colour` names a token, and
 * `fillTo` is the index of the series down to which it is shaded. `describe(index)` words the point
 * under the pointer; `summary` stands there otherwise. Charts of one `group` share the pointer.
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
