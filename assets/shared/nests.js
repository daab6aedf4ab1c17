/** The words, marks and crops that stand for nests. */
import { url } from "../lib/api.js";
import { html, useState } from "../lib/html.js";
import { Icon } from "../ui/icon.js";
import { t } from "./texts.js";

/** The size classes, with their usual diameter in millimetres. */
export const SIZES = { blackmasked: 2, resin: 3, leafcutter: 6, orchard: 9 };

export const sizeName = (beeType) => t(`size.${beeType}`);
export const sizeHint = (beeType) => t("size.about", { mm: SIZES[beeType] });
export const nestName = (nest) => `${sizeName(nest.beeType)} ${nest.nestIndex}`;
export const lookName = (look) => t(`look.${look}`);

/** A frame's holes, each with its `look`: its state, or "opened" if it was sealed before. */
export function withLooks(frame, nests) {
  const wasOpened = (nest) =>
    nest.spans.some((span) => span.openedOn && span.openedOn <= frame.date);
  const opened = new Set(nests.filter(wasOpened).map((nest) => nest.nestId));
  return frame.holes.map((hole) => ({
    ...hole,
    look: hole.state === "empty" && opened.has(hole.nestId) ? "opened" : hole.state,
  }));
}

function polygon(corners, x, y, radius) {
  const points = Array.from({ length: corners }, (_, corner) => {
    const angle = (2 * Math.PI * corner) / corners;
    return `${x + radius * Math.sin(angle)} ${y - radius * Math.cos(angle)}`;
  });
  return `M${points.join("L")}z`;
}

/** The outline around a hole: a hexagon if sealed, a diamond if opened, else a ring. */
export function outline(look, x, y, radius) {
  if (look === "sealed") return polygon(6, x, y, radius * 1.15);
  if (look === "opened") return polygon(4, x, y, radius * 1.3);
  const arc = `a${radius} ${radius} 0 1 0`;
  return `M${x - radius} ${y}${arc} ${2 * radius} 0${arc} ${-2 * radius} 0`;
}

export function Mark({ look }) {
  return html`
    <svg class="mark" data-look=${look} viewBox="-8 -8 16 16" aria-hidden="true">
      <path d=${outline(look, 0, 0, 5.5)} />
    </svg>
  `;
}

/** Explains the marks that occur, and counts them. */
export function Legend({ holes }) {
  const entries = ["sealed", "opened", "empty", "undetermined"]
    .map((look) => [look, holes.filter((hole) => hole.look === look).length])
    .filter(([, count]) => count > 0);
  return html`
    <ul class="legend">
      ${entries.map(
        ([look, count]) => html`
          <li>
            <${Mark} look=${look} />
            ${lookName(look)}
            <strong>${count}</strong>
          </li>
        `,
      )}
    </ul>
  `;
}

/** The station's crop of one hole. Its photo may have been deleted. */
export function Snip({ filename, alt = "" }) {
  const [failed, setFailed] = useState(null);
  if (!filename || failed === filename)
    return html`
      <span class="snip"><${Icon} name="image" /></span>
    `;
  return html`
    <img
      class="snip"
      src=${url`/api/snips/${filename}`}
      alt=${alt}
      loading="lazy"
      onError=${() => setFailed(filename)}
    />
  `;
}

export function BeforeAfter({ before, after, look }) {
  return html`
    <span class="before-after">
      ${
        before &&
        html`
          <${Snip} filename=${before} alt=${t("before")} />
          <${Icon} name="right" />
        `
      }
      <span class="marked-snip">
        <${Snip} filename=${after} alt=${t("after")} />
        <${Mark} look=${look} />
      </span>
    </span>
  `;
}
