/** Today's card: when sealed nests should open, how that went, and which are long overdue. */
import { dotted, isoDay } from "../../lib/format.js";
import { html, useState } from "../../lib/html.js";
import { link } from "../../lib/router.js";
import { Button } from "../../ui/button.js";
import { Card, Item } from "../../ui/layout.js";
import { WeatherCredit } from "../metrics.js";
import { nestName } from "../nests.js";
import { broodName, errorText, methodText, rangeText } from "./forecasts.js";
import { t } from "./texts.js";
import { calendarDay } from "./words.js";

const FIRST_OF_EACH = 2;
const FIRST_NESTS = 8;

const hasBegun = ({ first }) => first < isoDay(Date.now());

export default function Outlook({ hotels, hasOneHotel }) {
  const [isWhole, setWhole] = useState(false);
  const where = (hotel) => !hasOneHotel && hotel.name;
  const seasonOf = (hotel, { madeOn }) =>
    link(["hotel", hotel.moduleId, "season"], { year: madeOn.slice(0, 4) });
  const range = ({ first, last }) => ({ first: calendarDay(first), last: calendarDay(last) });

  const expected = (hotel, one) => html`
    <${Item}
      icon="sunrise"
      tone="honey"
      href=${seasonOf(hotel, one)}
      title=${t(hasBegun(one) ? "expected.begun" : "expected", { count: one.stillSealed, ...range(one) })}
      detail=${dotted(where(hotel), broodName(one), methodText(one))}
    />
  `;
  const settled = (hotel, one) => html`
    <${Item}
      icon="clock"
      href=${seasonOf(hotel, one)}
      title=${errorText(one.outcome)}
      detail=${dotted(
        where(hotel),
        broodName(one),
        t("wasExpected", { date: calendarDay(one.madeOn), ...range(one) }),
        rangeText(one.outcome),
      )}
    />
  `;
  const without = (hotel, { lacking, nests }) => html`
    <${Item}
      icon="info"
      href=${link(["hotel", hotel.moduleId])}
      title=${t("noForecast", { count: nests })}
      detail=${dotted(where(hotel), t(`lacks.${lacking}`))}
    />
  `;
  const overdue = (hotel) => html`
    <${Overdue} key=${hotel.moduleId} hotel=${hotel} where=${where(hotel)} />
  `;
  const soonestFirst = hotels
    .flatMap((hotel) => hotel.expected.map((one) => [hotel, one]))
    .sort(([, one], [, other]) => one.first.localeCompare(other.first));
  const parts = [
    soonestFirst.map((pair) => expected(...pair)),
    hotels.filter((hotel) => hotel.overdue.length > 0).map(overdue),
    hotels.flatMap((hotel) => hotel.settled.map((one) => settled(hotel, one))),
    hotels.flatMap((hotel) => hotel.withoutForecast.map((one) => without(hotel, one))),
  ];
  const firstLines = parts.flatMap((part) => part.slice(0, FIRST_OF_EACH));
  const further = parts.flat().length - firstLines.length;
  return html`
    <${Card} title=${t("outlook")}>
      <ul class="list">
        ${isWhole ? parts.flat() : firstLines}
      </ul>
      <div class="row spread">
        ${
          further > 0 &&
          html`
            <${Button} kind="small" onClick=${() => setWhole(!isWhole)}>
              ${isWhole ? t("fewer") : t("more", { count: further })}
            <//>
          `
        }
        ${
          hotels.some((hotel) => hotel.usesOpenMeteo) &&
          html`
            <${WeatherCredit} />
          `
        }
      </div>
    <//>
  `;
}

function Overdue({ hotel: { moduleId, overdue }, where }) {
  const [limit, setLimit] = useState(FIRST_NESTS);
  const nest = (one) => html`
    <${Button} kind="small" href=${link(["hotel", moduleId], { nest: one.nestId })}>
      ${nestName(one)}
    <//>
  `;
  const detail = html`
    <span class="stack tight">
      <span>${dotted(where, t("overdue.advice"))}</span>
      <span class="row">
        ${overdue.slice(0, limit).map(nest)}
        ${
          overdue.length > limit &&
          html`
            <${Button} kind="quiet small" onClick=${() => setLimit(overdue.length)}>
              ${t("more", { count: overdue.length - limit })}
            <//>
          `
        }
      </span>
    </span>
  `;
  return html`
    <${Item}
      icon="search"
      tone="warn"
      title=${t("overdue", { count: overdue.length })}
      detail=${detail}
    />
  `;
}
