/** A job's times in words and as a form. A cron line is only for what neither can say. */
import { html, useState } from "../../../lib/html.js";
import { locale } from "../../../lib/i18n.js";
import { Field } from "../../../ui/form.js";
import { t } from "./texts.js";

/** Each rhythm as a cron line, in which the names stand for numbers. */
const RHYTHMS = {
  minutes: "*/step * * * *",
  hourly: "minute * * * *",
  daily: "minute hour * * *",
  weekly: "minute hour * * weekday",
  monthly: "minute hour day * *",
};
const STEPS = [1, 2, 5, 10, 15, 20, 30];
const USUAL = { step: 5, minute: 30, hour: 3, weekday: 0, day: 1 };
// Every month has this day.
const LAST_DAY = 28;

function read(cron) {
  for (const [rhythm, line] of Object.entries(RHYTHMS)) {
    const pattern = line.replaceAll("*", "\\*").replace(/[a-z]+/g, "(?<$&>\\d+)");
    const found = cron.match(`^${pattern}$`)?.groups;
    if (!found) continue;
    const numbers = Object.entries(found).map(([name, digits]) => [name, Number(digits)]);
    const times = { ...USUAL, ...Object.fromEntries(numbers), rhythm };
    if (STEPS.includes(times.step) && times.day <= LAST_DAY)
      return { ...times, weekday: times.weekday % 7 };
  }
  return { ...USUAL, rhythm: "cron" };
}

/** The cron line for the values of `ScheduleFields`. */
export function cronOf({ rhythm, cron, time = "0:0", ...fields }) {
  if (rhythm === "cron") return cron;
  const [hour, minute] = time.split(":");
  return RHYTHMS[rhythm].replace(/[a-z]+/g, (name) => Number({ hour, minute, ...fields }[name]));
}

// 1 January 2023 was a Sunday, which is cron's day 0.
const spoken = (options, weekday, hour = 0, minute = 0) =>
  new Date(Date.UTC(2023, 0, 1 + weekday, hour, minute)).toLocaleString(locale(), {
    ...options,
    timeZone: "UTC",
  });
const weekdayName = (weekday) => spoken({ weekday: "long" }, weekday);

export function inWords(cron) {
  const { rhythm, step, minute, hour, weekday, day } = read(cron);
  const time = spoken({ timeStyle: "short" }, 0, hour, minute);
  const values = { count: step, minute, time, day, cron, weekday: weekdayName(weekday) };
  return t(`${rhythm}`, values);
}

export function ScheduleFields({ cron }) {
  const times = read(cron);
  const [rhythm, setRhythm] = useState(times.rhythm);
  const field = (name, attributes) => html`
    <${Field}
      key=${name}
      name=${name}
      label=${t(`field.${name}`)}
      initial=${times[name]}
      required
      ...${attributes}
    />
  `;
  const clock = [times.hour, times.minute].map((part) => String(part).padStart(2, "0")).join(":");
  const time = field("time", { type: "time", initial: clock });
  const weekdays = [1, 2, 3, 4, 5, 6, 0].map((weekday) => [weekday, weekdayName(weekday)]);
  const fields = {
    minutes: [field("step", { options: STEPS.map((step) => [step, step]) })],
    hourly: [field("minute", { type: "number", min: 0, max: 59 })],
    daily: [time],
    weekly: [field("weekday", { options: weekdays }), time],
    monthly: [field("day", { type: "number", min: 1, max: LAST_DAY }), time],
    cron: [field("cron", { initial: cron, hint: t("cronHint") })],
  };
  return html`
    <${Field}
      name="rhythm"
      label=${t("rhythm")}
      options=${Object.keys(fields).map((name) => [name, t(`rhythm.${name}`)])}
      value=${rhythm}
      onChange=${({ target }) => setRhythm(target.value)}
    />
    <div class="grid fields">${fields[rhythm]}</div>
  `;
}
