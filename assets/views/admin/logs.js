import { api } from "../../lib/api.js";
import { dayAndTime, preciseTime } from "../../lib/format.js";
import { html, useEffect, useLayoutEffect, useRef, useState } from "../../lib/html.js";
import { follow } from "../../lib/live.js";
import { queryString, setQuery } from "../../lib/router.js";
import { Button, Segmented } from "../../ui/button.js";
import { Checkbox, Field } from "../../ui/form.js";
import { Badge, Card } from "../../ui/layout.js";
import { Search } from "../../ui/search.js";
import { Empty, Loaded } from "../../ui/states.js";
import { t } from "./texts.js";

const SERVICES = ["backend", "image-service", "duckdb-service"];
const LEVELS = ["info", "warn", "error"];
const MAX_LINES = 1000;
const BATCH_MS = 250;
const AT_BOTTOM_PX = 24;

/** The stream opens first and the past is read after it, so that no line falls in between. */
function useLog(service) {
  const [log, setLog] = useState({});
  const [state, setState] = useState("idle");

  useEffect(() => {
    let [arrived, serial, readUpTo, isReading] = [[], 0, 0, true];
    const numbered = (entries) => entries.map((entry) => ({ ...entry, id: serial++ }));

    async function readPast() {
      isReading = true;
      try {
        const query = { service, lines: MAX_LINES, withWarnings: true };
        const { entries } = await api.get("/api/admin/logs", query);
        readUpTo = serial + entries.length;
        const known = new Set(entries.map(({ ts, msg }) => ts + msg));
        arrived = arrived.filter(({ ts, msg }) => !known.has(ts + msg));
        setLog({ data: numbered(entries) });
        isReading = false;
      } catch (error) {
        arrived = [];
        setLog((old) => (old.data ? old : { error }));
      }
    }
    const batching = setInterval(() => {
      if (isReading || !arrived.length) return;
      const fresh = numbered(arrived.splice(0));
      setLog(({ data }) => ({ data: [...data, ...fresh] }));
      // The station knows which old lines to keep.
      if (serial - readUpTo > MAX_LINES) readPast();
    }, BATCH_MS);
    const stop = follow(`/api/admin/logs/stream${queryString({ service })}`, {
      listeners: { message: (entry) => arrived.push(entry) },
      onState(next) {
        setState(next);
        readPast();
      },
    });
    return () => {
      clearInterval(batching);
      stop();
    };
  }, []);
  return { log, isLive: state === "live" };
}

function save(entries, service) {
  const lines = entries.map(({ ts, level, msg }) => `${ts} ${level.toUpperCase()} ${msg}\n`);
  const anchor = document.createElement("a");
  anchor.href = URL.createObjectURL(new Blob(lines, { type: "text/plain" }));
  anchor.download = `hivehive-${service}.log`;
  anchor.click();
  URL.revokeObjectURL(anchor.href);
}

export function Logs({ query }) {
  const service = SERVICES.includes(query.service) ? query.service : SERVICES[0];
  return html`
    <${ServiceLog} key=${service} service=${service} query=${query} />
  `;
}

function ServiceLog({ service, query }) {
  const { log, isLive } = useLog(service);
  const [isFollowing, setFollowing] = useState(true);
  const lowest = Math.max(0, LEVELS.indexOf(query.level));
  const search = query.q ?? "";
  const matches = ({ level, msg }) =>
    LEVELS.indexOf(level) >= lowest && msg.toLowerCase().includes(search.toLowerCase());
  const shown = log.data?.filter(matches) ?? [];
  const named = (kind, names) => names.map((name) => [name, t(`logs.${kind}.${name}`)]);

  const lines = () =>
    shown.length
      ? html`
          <${Lines} entries=${shown} isFollowing=${isFollowing} onFollow=${setFollowing} />
        `
      : html`
          <${Empty} icon="search" title=${log.data.length ? t("logs.noMatch") : t("logs.none")} />
        `;
  return html`
    <${Card} class="stack">
      <div class="log-filters">
        <${Segmented}
          label=${t("logs.service")}
          options=${named("service", SERVICES)}
          value=${service}
          onChange=${(service) => setQuery({ service })}
        />
        <${Field}
          label=${t("logs.level")}
          hideLabel
          options=${named("level", LEVELS)}
          value=${LEVELS[lowest]}
          onChange=${({ target }) => setQuery({ level: target.value })}
        />
        <${Search} query=${query} />
      </div>
      <${Loaded} of=${log}>${lines}<//>
      <div class="row spread">
        <div class="row">
          <${Checkbox}
            label=${t("logs.follow")}
            checked=${isFollowing}
            onChange=${({ target }) => setFollowing(target.checked)}
          />
          <${Badge} tone=${isLive ? "good" : "warn"}>
            ${isLive ? t("logs.live") : t("logs.connecting")}
          <//>
        </div>
        <${Button}
          kind="small"
          icon="download"
          disabled=${!shown.length}
          onClick=${() => save(shown, service)}
        >
          ${t("logs.export")}
        <//>
      </div>
    <//>
  `;
}

/** Scrolling up pauses the following, and scrolling to the end resumes it. */
function Lines({ entries, isFollowing, onFollow }) {
  const pane = useRef();
  useLayoutEffect(() => {
    if (isFollowing) pane.current.scrollTop = pane.current.scrollHeight;
  }, [entries.at(-1), entries.length, isFollowing]);
  const onScroll = ({ target }) =>
    onFollow(target.scrollHeight - target.scrollTop - target.clientHeight < AT_BOTTOM_PX);

  const line = (entry) => {
    // Formatting a thousand times anew for each batch would keep a phone busy.
    entry.line ??= html`
      <p key=${entry.id} class=${{ warn: "warn", error: "bad" }[entry.level]}>
        <time title=${dayAndTime(entry.ts)}>${preciseTime(entry.ts)}</time>
        <span>
          ${
            entry.level !== "info" &&
            html`
              <strong>${`${entry.level} `}</strong>
            `
          }${entry.msg}
        </span>
      </p>
    `;
    return entry.line;
  };
  return html`
    <div
      class="log"
      role="log"
      aria-live="off"
      aria-label=${t("tab.logs")}
      tabindex="0"
      ref=${pane}
      onScroll=${onScroll}
    >
      ${entries.map(line)}
    </div>
  `;
}
