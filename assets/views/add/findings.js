/** What a photo shows, and how to take a better one. */
import { rooted } from "../../lib/address.js";
import { url } from "../../lib/api.js";
import { day, dotted } from "../../lib/format.js";
import { html } from "../../lib/html.js";
import { HoleMark, photoUrl } from "../../shared/frames.js";
import { t as words } from "../../shared/texts.js";
import { Notice } from "../../ui/layout.js";
import { t } from "./texts.js";

const PREVIEW_PX = 640;

export function foundText({ holes, flaw }) {
  if (!holes.length) return t("found.none");
  const countOf = (state) => holes.filter((hole) => hole.state === state).length;
  const [sealed, unclear] = [countOf("sealed"), countOf("undetermined")];
  if (flaw && flaw !== "partial") return t("found.unreadable");
  return dotted(
    t("found.holes", { count: holes.length }),
    t("found.sealed", { count: sealed }),
    unclear > 0 && t("found.unclear", { count: unclear }),
  );
}

function Preview({ photo: { id, findings } }) {
  const { width, height, holes } = findings;
  const mark = (hole) => html`
    <${HoleMark} hole=${hole} look=${hole.state === "undetermined" ? "unclear" : hole.state} />
  `;
  return html`
    <svg viewBox="0 0 ${width} ${height}" role="img" aria-label=${t("thisPhoto")}>
      <image
        href="${rooted(url`/api/waiting-photos/${id}/image`)}?width=${PREVIEW_PX}"
        width=${width}
        height=${height}
      />
      ${!findings.flaw && holes.map(mark)}
    </svg>
  `;
}

export function LastGoodPhoto({ hotel }) {
  const good = hotel?.lastGoodPhoto;
  if (!good) return null;
  return html`
    <figure class="shot">
      <img src=${photoUrl(good.filename, PREVIEW_PX)} alt="" />
      <figcaption class="hint">${t("lastGood", { date: day(good.takenAt) })}</figcaption>
    </figure>
  `;
}

export function Advice({ findings: { flaw, holes }, mayAdd }) {
  const small = holes.filter((hole) => hole.tooSmall).length;
  if (!flaw && !small) return null;
  return html`
    <${Notice} tone="warn">
      ${flaw ? t(`flaw.${flaw}`) : words("count.tooSmall", { count: small })}${" "}
      ${mayAdd && flaw === "no_holes" && t("markLater")}
    <//>
  `;
}

/** With `compare`, it stands beside the last good photo of that hotel. */
export function Shots({ photo, compare }) {
  return html`
    <div class="shots">
      <figure class="shot">
        <${Preview} photo=${photo} />
        <figcaption class="hint">${t("thisPhoto")}</figcaption>
      </figure>
      <${LastGoodPhoto} hotel=${compare} />
    </div>
  `;
}
