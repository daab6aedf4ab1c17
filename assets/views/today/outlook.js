/** What comes next. For much of the year there is nothing to say, and then nothing is loaded. */
import { useData } from "../../lib/data.js";
import { html } from "../../lib/html.js";
import { NEST_EVENTS } from "../../lib/live.js";
import { Lazy } from "../../ui/lazy.js";

const REREAD_EVERY_S = 3600;
const load = () => import("../../shared/seasons/outlook.js");

export function Outlook({ hasOneHotel }) {
  const hotels = useData("/api/outlook", { on: NEST_EVENTS, everyS: REREAD_EVERY_S }).data?.hotels;
  if (!hotels?.length) return null;
  return html`
    <${Lazy} load=${load} hotels=${hotels} hasOneHotel=${hasOneHotel} />
  `;
}
