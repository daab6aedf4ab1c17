/** Why a hotel has no weather, and what would help. */
import { useData } from "../lib/data.js";
import { daysApart } from "../lib/format.js";
import { html } from "../lib/html.js";
import { link } from "../lib/router.js";
import { isAdmin } from "../lib/session.js";
import { Button } from "../ui/button.js";
import { t } from "./texts.js";
import { backfillWeather } from "./weather.js";

const fetchPast = (since) => backfillWeather(Math.max(1, daysApart(since, Date.now()) + 1));

/** `since` is the first day that it is wanted for; without that, the present is meant. */
export function NoWeather({ hotels, since }) {
  const service = useData("/api/weather").data?.state;
  if (!service) return null;
  const isAsking = service === "on" || service === "failing";
  const cause = isAsking && !hotels.some((hotel) => hotel.location) ? "unplaced" : service;
  const text = cause === "on" && since ? t("noWeather.past") : t(`noWeather.${cause}`);
  const remedy =
    cause === "unplaced"
      ? { href: link(["hotels", hotels[0].id]), children: t("noWeather.place") }
      : isAsking && since && { onClick: () => fetchPast(since), children: t("noWeather.fetch") };
  return html`
    <div class="row spread">
      <span>${text}</span>
      ${
        isAdmin() &&
        remedy &&
        html`
          <${Button} kind="small" ...${remedy} />
        `
      }
    </div>
  `;
}
