import { api, url } from "../../lib/api.js";
import { useData } from "../../lib/data.js";
import { dotted } from "../../lib/format.js";
import { html, useLayoutEffect, useRef, useState } from "../../lib/html.js";
import { NEST_EVENTS } from "../../lib/live.js";
import { go, link, setQuery } from "../../lib/router.js";
import { isAdmin, station } from "../../lib/session.js";
import { loadStyle } from "../../lib/styles.js";
import { isHotel, kindIcon, troubles, useSubjects } from "../../shared/devices.js";
import { occupancy } from "../../shared/nests.js";
import { locateVisitor, placeText, rounded } from "../../shared/places.js";
import { t as words } from "../../shared/texts.js";
import { Button } from "../../ui/button.js";
import { Card, Item, List, Page } from "../../ui/layout.js";
import { Empty, Loaded } from "../../ui/states.js";
import { t as common } from "../../ui/texts.js";
import { createMap } from "./map.js";
import { t } from "./texts.js";

export default function MapView({ query }) {
  const devices = useSubjects();
  const styled = useData(() => loadStyle("vendor/leaflet.css"));
  const draw = (all) =>
    styled.data &&
    html`
      <${Places} devices=${all} query=${query} />
    `;
  return html`
    <${Page} title=${t("title")} subtitle=${t("rounded")}><${Loaded} of=${devices}>${draw}<//><//>
  `;
}

function Places({ devices, query }) {
  const listed = devices.filter((device) => isHotel(device) || device.id === query.at);
  const located = listed.filter((device) => device.location);
  const focused = located.find((device) => device.id === query.at);
  const placing = isAdmin() && devices.find((device) => device.id === query.place);
  const element = useRef();
  const [map, setMap] = useState(null);

  useLayoutEffect(() => {
    const created = createMap(element.current, {
      tiles: station.value.mapTiles,
      locations: located.map((device) => device.location),
      onPick: (device) => setQuery({ at: device.id }),
    });
    setMap(created);
    return created.remove;
  }, []);
  useLayoutEffect(() => map?.show(located), [map, devices]);
  useLayoutEffect(() => focused && map?.focus(focused.location), [map, focused?.id]);

  const leave = (at) =>
    query.from === "hotel" ? go(link(["hotels", placing.id])) : setQuery({ place: null, at });
  async function place() {
    if (!map.isCloseEnough()) throw new Error(t("zoomFirst"));
    await api.patch(url`/api/devices/${placing.id}`, { location: rounded(map.centre()) });
    leave(placing.id);
  }
  const here = (device) => focused && placeText(device.location) === placeText(focused.location);
  return html`
    <div class="split">
      <div class="stack tight">
        <div class="map-frame">
          <div class="map" role="group" aria-label=${t("title")} ref=${element} />
          ${
            placing &&
            html`
              <span class="sight" />
            `
          }
          <${Button}
            kind="locate"
            icon="locate"
            label=${words("place.locate")}
            onClick=${() => locateVisitor().then(map.showVisitor)}
          />
        </div>
        ${
          placing &&
          html`
            <div class="row spread">
              <p>${t("placing", { name: placing.label })}</p>
              <div class="row">
                <${Button} kind="quiet" onClick=${() => leave(query.at)}>${common("cancel")}<//>
                <${Button} kind="primary" icon="pin" onClick=${place}>${t("placeHere")}<//>
              </div>
            </div>
          `
        }
        ${
          !station.value.mapTiles &&
          html`
            <p class="hint">${t("noTiles")}</p>
          `
        }
      </div>
      <${Hotels}
        devices=${listed.toSorted((first, second) => here(second) - here(first))}
        isHere=${here}
      />
    </div>
  `;
}

function Hotels({ devices, isHere }) {
  const modules = useData("/api/seasons", { on: NEST_EVENTS }).data?.modules;
  const line = (device) => {
    const totals = modules?.find((entry) => entry.moduleId === device.id)?.totals;
    const detail = dotted(
      totals?.nests && occupancy(totals),
      placeText(device.location) ?? t("unplaced"),
      troubles(device)[0],
    );
    const shared = {
      key: device.id,
      icon: kindIcon(device),
      tone: isHere(device) && "honey",
      title: device.label,
      detail,
    };
    if (!device.location && isAdmin()) {
      return html`
        <${Item} ...${shared}>
          <${Button} kind="small" href=${link(["map"], { place: device.id })}>${t("place")}<//>
        <//>
      `;
    }
    const href = link([isHotel(device) ? "hotel" : "devices", device.id]);
    return html`
      <${Item} href=${href} ...${shared} />
    `;
  };
  return html`
    <${Card} title=${t("hotels")}>
      <${List}
        items=${devices}
        line=${line}
        empty=${html`
          <${Empty} icon="pin" title=${t("none")} text=${t("noneText")} />
        `}
      />
    <//>
  `;
}
