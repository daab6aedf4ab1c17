/** Leaflet, with markers that join into clusters where they would overlap. */
import "../../vendor/leaflet.js";
import { t } from "./texts.js";

const { L } = globalThis;

// Positions are rounded to about a kilometre, so a closer look would only mislead.
const MAX_ZOOM = 13;
// From here on a pixel is no more than that kilometre.
const PLACING_ZOOM = 7;
const CLUSTER_PX = 64;
const OSM_CREDIT =
  '© <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors';

function clustersOf(devices, map) {
  const clusters = [];
  for (const device of devices) {
    const point = map.project(device.location);
    const near = clusters.find((cluster) => cluster.point.distanceTo(point) < CLUSTER_PX);
    if (near) near.members.push(device);
    else clusters.push({ point, members: [device] });
  }
  return clusters.map((cluster) => cluster.members);
}

/** Built from elements: Leaflet would take a string, and with it a device's name, for HTML. */
function iconOf(members) {
  const pin = document.createElement("span");
  pin.className = "pin";
  pin.textContent = members.length > 1 ? members.length : "";
  const name = document.createElement("span");
  name.className = "pin-name";
  name.textContent =
    members.length > 1 ? t("cluster", { count: members.length }) : members[0].label;
  const content = document.createElement("span");
  content.append(pin, name);
  return L.divIcon({ html: content, className: "pin-marker", iconSize: [32, 32] });
}

export function createMap(element, { tiles, locations, onPick }) {
  const map = L.map(element, {
    minZoom: 1,
    maxZoom: MAX_ZOOM,
    zoomControl: false,
    zoomAnimation: false,
    worldCopyJump: true,
  });
  map.attributionControl.setPrefix(false);
  L.control.zoom({ zoomInTitle: t("zoomIn"), zoomOutTitle: t("zoomOut") }).addTo(map);
  L.control.scale({ imperial: false }).addTo(map);
  // Squared paper lies under the tiles, and moves with the map where there are none.
  L.gridLayer({ className: "squared-paper", tileSize: 128 }).addTo(map);
  if (tiles) L.tileLayer(tiles, { className: "tiles", attribution: OSM_CREDIT }).addTo(map);

  const fit = (places, options) =>
    map.fitBounds(L.latLngBounds(places), { padding: [70, 70], ...options });
  if (locations.length) fit(locations, { maxZoom: 11 });
  else map.setView([35, 10], 2);

  const markers = L.layerGroup().addTo(map);
  const visitor = L.circleMarker([0, 0], { radius: 7, className: "visitor", interactive: false });
  let devices = [];

  function marker(members) {
    const places = members.map((device) => device.location);
    const canSplit =
      map.getZoom() < MAX_ZOOM && places.some((place) => !L.latLng(place).equals(places[0]));
    const open = () => (canSplit ? fit(places) : onPick(members[0]));
    return L.marker(L.latLngBounds(places).getCenter(), { icon: iconOf(members) })
      .on("click", open)
      .on("keydown", ({ originalEvent }) => originalEvent.key === "Enter" && open());
  }
  function draw() {
    markers.clearLayers();
    for (const members of clustersOf(devices, map)) markers.addLayer(marker(members));
  }
  map.on("zoomend", draw);

  return {
    show(located) {
      devices = located;
      draw();
    },
    focus(location) {
      map.setView(location, Math.max(map.getZoom(), 11));
    },
    showVisitor(location) {
      visitor.setLatLng(location).addTo(map);
      map.setView(location, 11);
    },
    isCloseEnough: () => map.getZoom() >= PLACING_ZOOM,
    centre: () => map.getCenter().wrap(),
    remove: () => map.remove(),
  };
}
