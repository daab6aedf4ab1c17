import { api, url } from "../../lib/api.js";
import { useData } from "../../lib/data.js";
import { ago } from "../../lib/format.js";
import { html } from "../../lib/html.js";
import { NEST_EVENTS } from "../../lib/live.js";
import { go, link, setQuery } from "../../lib/router.js";
import { MarkedPhoto, readFrame, SnipGrid } from "../../shared/frames.js";
import { HotelChips } from "../../shared/hotel-chips.js";
import { Legend } from "../../shared/nests.js";
import { Button } from "../../ui/button.js";
import { Card } from "../../ui/layout.js";
import { Empty, Loaded } from "../../ui/states.js";
import { t } from "./texts.js";

// Of a larger hotel, this page shows the snips of the holes in use.
const MAX_SNIPS = 60;

async function readLatest(moduleId) {
  const season = await api.get(url`/api/modules/${moduleId}/season`);
  if (!season.layouts.length) return null;
  return { moduleId, frame: await readFrame(moduleId, "latest") };
}

/** The list of hotels, and the newest photo of one of them. */
export function LatestPhoto({ hotels, seasons, chosen }) {
  const totalsOf = ({ id }) => seasons.modules.find((entry) => entry.moduleId === id)?.totals;
  const hotel =
    hotels.find(({ id }) => id === chosen) ??
    hotels.find((one) => totalsOf(one)?.nests) ??
    hotels[0];
  const latest = useData(() => readLatest(hotel.id), {
    deps: [hotel.id],
    on: NEST_EVENTS,
    keep: true,
  });

  const noteOf = (one) =>
    totalsOf(one)?.nests > 0 && `${totalsOf(one).census.sealed}/${totalsOf(one).nests}`;
  return html`
    <${Card}
      class="stack"
      title=${hotel.label}
      hint=${latest.data && t("photo.taken", { when: ago(latest.data.frame.takenAt) })}
      actions=${html`
        <${Button} kind="small" href=${link(["hotel", hotel.id])}>${t("photo.open")}<//>
      `}
    >
      <${HotelChips}
        hotels=${hotels}
        current=${hotel}
        noteOf=${noteOf}
        onChoose=${({ id }) => setQuery({ hotel: id })}
      />
      <${Loaded} of=${latest}>
        ${(data) =>
          data
            ? html`
                <${Holes} ...${data} />
              `
            : html`
                <${Empty} icon="camera" title=${t("photo.none")} text=${t("photo.noneText")} />
              `}
      <//>
    <//>
  `;
}

function Holes({ moduleId, frame }) {
  const { holes } = frame;
  const hrefOf = (hole) => link(["hotel", moduleId], { nest: hole.nestId });
  const cut =
    holes.length > MAX_SNIPS
      ? holes.filter((hole) => hole.look !== "empty").slice(0, MAX_SNIPS)
      : holes;
  return html`
    <${MarkedPhoto} frame=${frame} onTap=${(hole) => go(hrefOf(hole))} />
    <${Legend} frame=${frame} />
    <${SnipGrid} frame=${frame} holes=${cut} hrefOf=${hrefOf} compact />
  `;
}
