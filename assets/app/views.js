/** The views. Each is a folder with a view.js, a style.css and a texts.js, loaded on first use. */
import { loadStyle } from "../lib/styles.js";

/**
 * `tab` puts a view into a phone's bar; `under` hides it below another in the navigation,
 * and `needs` names a fact of the station without which it is not listed.
 * One that `needsNoLogin` shows even where the station is private.
 */
export const VIEWS = {
  today: { icon: "sunrise", tab: true },
  hotel: { icon: "hotel", tab: true },
  hotels: { under: "hotel" },
  bin: { under: "hotel" },
  add: { under: "hotel" },
  give: { under: "hotel", needsNoLogin: true },
  compare: { icon: "chart" },
  map: { icon: "pin" },
  devices: { icon: "chip", tab: true },
  connect: { under: "devices" },
  light: { icon: "sun", needs: "hasLightMeter" },
  notebook: { icon: "book", tab: true },
  admin: { icon: "sliders" },
};

/** Where the paths of the records contract lead. */
export const NOTEBOOK_PAGES = {
  "/web": "tables",
  "/web/index.html": "tables",
  "/web/app_slip_box.html": "notes",
  "/web/app_dictionary.html": "glossary",
  "/web/app_repetition.html": "cards",
};

export async function loadView(name) {
  const [module] = await Promise.all([
    import(`../views/${name}/view.js`),
    loadStyle(`views/${name}/style.css`),
  ]);
  return module.default;
}
