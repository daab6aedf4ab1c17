/** A logger's file: a preview that follows the owner's choices, and then the import. */
import { api, url } from "../../lib/api.js";
import { dayAndTime } from "../../lib/format.js";
import { html, useEffect, useRef, useState } from "../../lib/html.js";
import { go, link } from "../../lib/router.js";
import { loadStyle } from "../../lib/styles.js";
import { useDevices } from "../../shared/devices.js";
import { useHotels } from "../../shared/hotels.js";
import { Button } from "../../ui/button.js";
import { Checkbox, Field } from "../../ui/form.js";
import { Notice, Table } from "../../ui/layout.js";
import { Loading } from "../../ui/states.js";
import { toast } from "../../ui/toast.js";
import { Columns } from "./columns.js";
import { Question, Settings } from "./settings.js";
import { t } from "./texts.js";

await loadStyle("kinds/logger/style.css");

const PATH = "/api/import/readings";
const NEW = "new";

/** A hotel takes its weather from the loggers at its site, so this puts both at one site. */
export async function serveHotel(logger, hotel) {
  let siteId = hotel.siteId ?? logger.siteId;
  siteId ??= (await api.post("/api/sites", { name: hotel.name })).id;
  if (hotel.siteId !== siteId) await api.patch(url`/api/hotels/${hotel.id}`, { siteId });
  await api.patch(url`/api/devices/${logger.id}`, { siteId });
}

/** `device` is the logger that the file belongs to, if that is known. */
export default function ReadingsImport({ device, onDone }) {
  const [file, setFile] = useState(null);
  const [name, setName] = useState("");
  const [choices, setChoices] = useState({});
  // The id of a logger, NEW, or nothing to let the file tell.
  const [target, setTarget] = useState("");
  const loggers = useDevices().data?.filter(({ kind }) => kind === "logger") ?? [];
  const hotels = useHotels().data?.hotels ?? [];
  const [hotelId, setHotelId] = useState("");
  const isKnown = target && target !== NEW;
  const fileName = file?.name.replace(/\.\w+$/, "").slice(0, 100);
  const query = {
    ...choices,
    columns: choices.columns && JSON.stringify(choices.columns),
    device: device?.id ?? (isKnown ? target : name.trim() || undefined),
    new: target === NEW || undefined,
    fileName: file?.name,
  };
  const { preview, error, isStale, inTurn } = usePreview(file, query);
  const choose = (changes) => setChoices((old) => ({ ...old, ...changes }));
  const targets = [[NEW, t("file.newLogger")], ...loggers.map(({ id, label }) => [id, label])];
  const askLogger = (question) => html`
    <${Question}
      key="device"
      ...${question}
      offered=${targets.filter(([id]) => id === NEW || question.answers.includes(id))}
      onAnswer=${setTarget}
    />
  `;

  function pick({ target }) {
    // What was said of one file's logger must not send the next file there.
    if (file) setTarget("");
    setFile(target.files[0] ?? null);
    setChoices({});
  }
  async function store() {
    const report = await inTurn(() => api.post(PATH, file, query));
    toast(t("file.stored", { count: report.stored }));
    const hotel = report.isNewDevice && hotels.find(({ id }) => id === hotelId);
    if (hotel) await serveHotel({ id: report.deviceId }, hotel);
    if (onDone) onDone();
    else go(link(["devices", report.deviceId]));
  }
  return html`
    <div class="stack import" aria-busy=${isStale}>
      <${Field}
        type="file"
        accept=".csv,.tsv,.txt,.dat,.log,.xlsx,.xlsm,.xls,.ods"
        label=${t("file.file")}
        onChange=${pick}
      />
      ${
        !device &&
        loggers.length > 0 &&
        html`
          <${Field}
            label=${t("file.logger")}
            value=${target}
            options=${[["", t("file.detect")], ...targets]}
            onChange=${({ target }) => setTarget(target.value)}
          />
        `
      }
      ${
        !device &&
        !isKnown &&
        html`
          <${Field}
            label=${t("file.device")}
            initial=${name}
            placeholder=${fileName}
            maxlength="100"
            onChange=${({ target }) => setName(target.value)}
          />
        `
      }
      ${
        file &&
        !preview &&
        !error &&
        html`
          <${Loading} />
        `
      }
      ${
        error &&
        html`
          <${Notice} tone="bad">${error.message}<//>
        `
      }
      ${
        preview &&
        html`
          <${Preview}
            preview=${preview}
            choices=${choices}
            choose=${choose}
            askLogger=${askLogger}
          />
          ${
            preview.report?.isNewDevice &&
            hotels.length > 0 &&
            html`
              <${Field}
                label=${t("hotels.title")}
                hint=${t("hotels.hint")}
                value=${hotelId}
                options=${[["", t("hotels.none")], ...hotels.map(({ id, name }) => [id, name])]}
                onChange=${({ target }) => setHotelId(target.value)}
              />
            `
          }
          <div class="row form-end">
            <${Button} kind="quiet" onClick=${() => setChoices({ forget: true })}>
              ${t("file.forget")}
            <//>
            <${Button}
              kind="primary"
              disabled=${!preview.report || Boolean(error)}
              onClick=${store}
            >
              ${t("file.import")}
            <//>
          </div>
        `
      }
    </div>
  `;
}

/** The station reads one file at a time, so requests take turns, and outdated ones are dropped. */
function usePreview(file, query) {
  const key = JSON.stringify(query);
  const [state, setState] = useState({});
  const last = useRef(Promise.resolve());
  const inTurn = (send) => {
    last.current = last.current.then(send, send);
    return last.current;
  };
  useEffect(() => {
    let isWanted = Boolean(file);
    inTurn(async () => {
      if (!isWanted) return;
      const result = await api.post(`${PATH}/preview`, file, query).then(
        (preview) => ({ preview }),
        (error) => ({ error }),
      );
      if (isWanted)
        setState((old) => ({ file, key, preview: old.file === file && old.preview, ...result }));
    });
    return () => {
      isWanted = false;
    };
  }, [file, key]);
  return { ...(state.file === file && state), isStale: Boolean(file) && state.key !== key, inTurn };
}

function Preview({ preview, choices, choose, askLogger }) {
  const { headings, rows, questions, notes, report } = preview;
  const answer = ({ option, column }, value) => {
    if (!column) return choose({ [option]: value });
    choose({
      columns: { ...choices.columns, [column]: { ...choices.columns?.[column], unit: value } },
    });
  };
  const ask = (question) => html`
    <${Question}
      key=${question.message}
      ...${question}
      headings=${headings}
      onAnswer=${(value) => answer(question, value)}
    />
  `;
  const cells = headings.map((label, column) => ({ label, cell: (row) => row[column] }));
  return html`
    ${questions.map((question) => (question.option === "device" ? askLogger(question) : ask(question)))}
    ${
      rows.length > 0 &&
      html`
        <h3>${t("file.rows")}</h3>
        <${Table} label=${t("file.rows")} columns=${cells} rows=${rows} />
      `
    }
    <${Settings} preview=${preview} choices=${choices} choose=${choose} />
    <${Columns} preview=${preview} choices=${choices} choose=${choose} />
    ${
      notes.length > 0 &&
      html`
        <ul class="hint">
          ${notes.map(
            (note) => html`
              <li>${note}.</li>
            `,
          )}
        </ul>
      `
    }
    ${
      (choices.rename || report?.renamings.length > 0) &&
      html`
        <${Notice}>
          <p>${t("file.kept")}</p>
          <ul>
            ${report?.renamings.map(
              (move) => html`
                <li>${move.old} → ${move.new}</li>
              `,
            )}
          </ul>
          <${Checkbox}
            label=${t("file.rename")}
            checked=${Boolean(choices.rename)}
            onChange=${({ target }) => choose({ rename: target.checked })}
          />
        <//>
      `
    }
    ${
      report &&
      html`
        <${Outcome} ...${report} />
      `
    }
  `;
}

function Outcome({ rows, first, last, stored, duplicates, deviceName, isNewDevice }) {
  return html`
    <${Notice} tone="good">
      ${t("file.found", { count: rows, first: dayAndTime(first), last: dayAndTime(last) })}${". "}
      ${t("file.new", { count: stored })}${" "}
      ${duplicates > 0 && t("file.known", { count: duplicates })}${" "}
      ${t(isNewDevice ? "file.toNew" : "file.toKnown", { name: deviceName })}
    <//>
  `;
}
