/** The settings, drawn from their definitions: a new one needs nothing here but its texts. */
import { api } from "../../../lib/api.js";
import { useData } from "../../../lib/data.js";
import { html } from "../../../lib/html.js";
import { throughRestart } from "../../../lib/restart.js";
import { link } from "../../../lib/router.js";
import { Button } from "../../../ui/button.js";
import { askFirst } from "../../../ui/dialog.js";
import { Badge, Card, Item, List, Notice } from "../../../ui/layout.js";
import { Loaded } from "../../../ui/states.js";
import { labelOf, t as names, sectionTitle } from "./names/texts.js";
import { SETTINGS, Section } from "./section.js";
import { t } from "./texts.js";

/** The sections that most owners want, in their order. Any other follows under "More". */
const EVERYDAY = {
  station: "hotel",
  access: "lock",
  backup: "archive",
  disk: "gauge",
  weather: "rain",
  mqtt: "link",
  accounts: "user",
};
const ICONS = { ...EVERYDAY, alerts: "bell", cameras: "camera", recorder: "sun", dashboard: "pin" };

export default function Settings({ path: [section] }) {
  const reading = useData(SETTINGS);
  const draw = (overview) => html`
    ${
      overview.problem &&
      html`
        <${Notice} tone="bad">${overview.problem}<//>
      `
    }
    <${RestartNotice} ...${overview} />
    ${
      Object.hasOwn(overview.settings, section)
        ? html`
            <${Section} key=${section} name=${section} settings=${overview.settings[section]} />
          `
        : html`
            <${Contents} ...${overview} />
          `
    }
  `;
  return html`
    <${Loaded} of=${reading}>${draw}<//>
  `;
}

function askToRestart() {
  askFirst({
    title: t("restart.title"),
    text: t("restart.text"),
    submit: t("restart"),
    kind: "primary",
    async action() {
      await throughRestart(() => api.post("/api/restart"));
      location.reload();
    },
  });
}

function RestartNotice({ settings, canRestart }) {
  const waiting = Object.entries(settings).flatMap(([section, table]) =>
    Object.keys(table)
      .filter((key) => table[key].waitsForRestart)
      .map((key) => labelOf(`${section}.${key}`)),
  );
  if (!waiting.length) return null;
  return html`
    <${Notice} tone="warn">
      <div class="row spread" role="status">
        <span>${t("restart.needed", { names: waiting.join(", ") })}</span>
        ${
          canRestart &&
          html`
            <${Button} kind="primary small" onClick=${askToRestart}>${t("restart.now")}<//>
          `
        }
      </div>
    <//>
  `;
}

function Contents({ settings, sections, outside, canRestart }) {
  function line(name) {
    const count = Object.values(settings[name]).filter(({ canReset }) => canReset).length;
    return html`
      <${Item}
        key=${name}
        href=${link(["admin", "settings", name])}
        icon=${ICONS[name] ?? "sliders"}
        title=${sectionTitle(name)}
        detail=${names.or(`${name}.about`, sections[name])}
      >
        ${
          count > 0 &&
          html`
            <${Badge} tone="honey">${t("changed", { count })}<//>
          `
        }
      <//>
    `;
  }
  const more = Object.keys(settings).filter((name) => !Object.hasOwn(EVERYDAY, name));
  return html`
    <div class="grid">
      <div class="stack loose">
        <${Card} title=${t("everyday")}>
          <${List} items=${Object.keys(EVERYDAY)} line=${line} />
        <//>
        <${Help} canRestart=${canRestart} />
      </div>
      <div>
        <${Card} class="stack" title=${t("more")}>
          <${List} items=${more} line=${line} />
          <details>
            <summary>${t("outside")}</summary>
            <p class="hint">${t("outside.text")}</p>
            <p class="hint"><code>${outside.join(", ")}</code></p>
          </details>
        <//>
      </div>
    </div>
  `;
}

function Help({ canRestart }) {
  return html`
    <${Card} class="stack" title=${t("help")}>
      <p>${t("support.text")}</p>
      <div class="row">
        <${Button} icon="download" href="/api/support" download>${t("support")}<//>
        ${
          canRestart &&
          html`
            <${Button} icon="refresh" onClick=${askToRestart}>${t("restart")}<//>
          `
        }
      </div>
    <//>
  `;
}
