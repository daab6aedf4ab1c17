/** What a photo shows, and how to take a better one. */
import { rooted } from "../../lib/address.js";
import { url } from "../../lib/api.js";
import { day, dotted } from "../../lib/format.js";
import { html } from "../../lib/html.js";
import { HoleMark, photoUrl } from "../../shared/frames.js";
import { apart } from "../../shared/nests.js";
import { t as words } from "../../shared/texts.js";
import { Notice } from "../../ui/layout.js";
import { t } from "./texts.js";

const PREVIEW_PX = 640;

// A photo that has waited since an earlier release has only its own reading.
const lookOf = ({ look, state }) => look ?? (state === "undetermined" ? "unclear" : state);

export function foundText({ holes, flaw }) {
  if (!holes.length) return t("found.none");
  const countOf = (look) => holes.filter((hole) => lookOf(hole) === look).length;
  if (flaw && flaw !== "partial") return t("found.unreadable");
  return dotted(
    t("found.holes", { count: holes.length }),
    t("found.sealed", { count: countOf("sealed") }),
    apart({ unconfirmed: countOf("unconfirmed"), unclear: countOf("unclear") }),
  );
}

function Preview({ photo: { id, findings } }) {
  const { width, height, holes } = findings;
  const mark = (hole) => html`
    <${HoleMark} hole=${hole} look=${lookOf(hole)} />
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
