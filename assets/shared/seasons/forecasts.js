/** A forecast and its outcome, in words. */
import { html } from "../../lib/html.js";
import { Table } from "../../ui/layout.js";
import { t } from "./texts.js";
import { calendarDay, calendarDays, listed, materialName } from "./words.js";

export const broodName = ({ species, plug }) =>
  species ?? (plug === "unknown" ? null : materialName(plug));

export const methodText = ({ method, years }) => t(`method.${method}`, { years: listed(years) });

export function errorText({ opened, errorDays }) {
  if (errorDays === null) return t(opened ? "error.undated" : "error.none");
  if (errorDays === 0) return t("error.exact");
  return t(errorDays > 0 ? "error.later" : "error.earlier", { count: Math.abs(errorDays) });
}

export function rangeText({ opened, inside, outside }) {
  if (!opened) return null;
  const unsure = opened - inside - outside;
  return t(unsure ? "inRange.unsure" : "inRange", { inside, opened, unsure });
}

export function ForecastTable({ forecasts }) {
  const days = ({ errorDays }) =>
    errorDays === null ? "–" : t("days", { days: `${errorDays > 0 ? "+" : ""}${errorDays}` });
  const columns = [
    { label: t("forecast.madeOn"), cell: (one) => calendarDay(one.madeOn) },
    { label: t("forecast.nests"), cell: (one) => broodName(one) ?? materialName("unknown") },
    { label: t("forecast.range"), cell: (one) => calendarDays(one.first, one.last), numeric: true },
    { label: t("forecast.half"), cell: (one) => calendarDay(one.middle), numeric: true },
    {
      label: t("forecast.error"),
      cell: ({ outcome }) => (outcome ? days(outcome) : "–"),
      numeric: true,
    },
  ];
  return html`
    <${Table} label=${t("forecasts")} columns=${columns} rows=${forecasts} />
  `;
}
