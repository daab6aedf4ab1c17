/** Setting up a camera that the station asks: its address, its picture, and its times. */
import { api, url } from "../../../lib/api.js";
import { html, useEffect, useState } from "../../../lib/html.js";
import { loadStyle } from "../../../lib/styles.js";
import { isHotel, useSubjects } from "../../../shared/devices.js";
import { t as words } from "../../../shared/texts.js";
import { Checkbox, Field, Form } from "../../../ui/form.js";
import { t as common } from "../../../ui/texts.js";
import { Step } from "../../steps.js";
import { t } from "./texts.js";
import { Viewfinder } from "./viewfinder.js";

await Promise.all(["kinds/camera/style.css", "views/connect/style.css"].map(loadStyle));

const MAKERS = {
  Reolink: "http://HOST/cgi-bin/api.cgi?cmd=Snap&channel=0&rs=1&user=USER&password=PASSWORD",
  Hikvision: "http://HOST/ISAPI/Streaming/channels/101/picture",
  "Dahua, Amcrest": "http://HOST/cgi-bin/snapshot.cgi?channel=1",
  Axis: "http://HOST/axis-cgi/jpg/image.cgi",
  Tapo: "rtsp://HOST:554/stream1",
  ESPHome: "http://HOST:8080/",
  "ESP32 CameraWebServer": "http://HOST/capture",
  Frigate: "http://HOST:5000/api/CAMERA/latest.jpg",
  "Home Assistant": "http://HOST:8123/api/camera_proxy/camera.NAME",
};
const SCHEDULES = { midday: "0 10,12,14 * * *", noon: "0 12 * * *", hourly: "0 * * * *" };
const NEW = { url: "", username: "", checkCertificate: true, focusCm: null, crop: null };

const originOf = (address) => address.trim().toLowerCase().split(/[/?]/, 3).join("/");

/** Changes `source`, or adds one. */
export function SourceEditor({ source, moduleId, onSaved, onCancel }) {
  const [typed, setCamera] = useState(() =>
    Object.fromEntries(Object.keys(NEW).map((name) => [name, (source ?? NEW)[name]])),
  );
  // The stored password and token stay with the address that they were given for.
  const isMoved = source && originOf(typed.url) !== originOf(source.url);
  const camera = isMoved ? { password: "", token: "", ...typed } : typed;
  const change = (changes) => setCamera((old) => ({ ...old, ...changes }));
  const path = source ? url`/api/sources/${source.id}` : "/api/sources";

  async function save({ name, module, schedule }) {
    const send = source ? api.patch : api.post;
    onSaved(await send(path, { ...camera, name, schedule, module: module || undefined }));
  }
  return html`
    <${Form} submit=${source ? common("save") : t("add")} onSubmit=${save} onCancel=${onCancel}>
      <ol class="steps">
        <${Step} title=${t("choose")}>
          ${
            !source &&
            html`
              <${Offers} chosen=${camera.url} onChoose=${(address) => change({ url: address })} />
            `
          }
          <${Connection} camera=${camera} source=${source} isMoved=${isMoved} change=${change} />
        <//>
        <${Step} title=${t("aim")} text=${t("aimText")}>
          <${Viewfinder}
            path="${path}/preview"
            camera=${camera}
            onCrop=${(crop) => change({ crop })}
          />
        <//>
        <${Step} title=${t("finish")}>
          <${Naming} source=${source} moduleId=${moduleId} />
          <${Times} initial=${source?.schedule ?? SCHEDULES.midday} />
        <//>
      </ol>
    <//>
  `;
}

function Offers({ chosen, onChoose }) {
  const [found, setFound] = useState([]);
  // Only once: looking starts the camera's program.
  useEffect(() => {
    api.get("/api/sources/found").then(
      ({ cameras }) => setFound(cameras),
      () => setFound([]),
    );
  }, []);
  const chips = (label, offers) => html`
    <p class="hint">${label}</p>
    <div class="chips offers" role="group" aria-label=${label}>
      ${offers.map(
        ([text, address]) => html`
          <button
            type="button"
            aria-pressed=${address === chosen}
            onClick=${() => onChoose(address)}
          >
            ${text}
          </button>
        `,
      )}
    </div>
  `;
  const attached = found.map((camera) => [camera.label, camera.url]);
  return [
    chips(attached.length ? t("found") : t("noneFound"), attached),
    chips(t("makers"), Object.entries(MAKERS)),
  ];
}

function Connection({ camera, source, isMoved, change }) {
  const text = (name, attributes) => html`
    <${Field}
      label=${t(name)}
      value=${camera[name] ?? ""}
      autocomplete="off"
      autocapitalize="off"
      spellcheck=${false}
      onInput=${({ target }) => change({ [name]: target.value })}
      ...${attributes}
    />
  `;
  const secret = (name, isSet) =>
    text(name, {
      type: "password",
      autocomplete: "new-password",
      placeholder: isSet && !isMoved ? t("unchanged") : "",
      hint: isSet && isMoved ? t("giveAgain") : null,
    });
  const is = (pattern) => pattern.test(camera.url);
  return html`
    ${text("url", { required: true, hint: t("urlHint") })}
    ${
      is(/^(http|rtsp)/i) &&
      html`
        <div class="grid fields">
          ${text("username")} ${secret("password", source?.hasPassword)}
          ${is(/^http/i) && secret("token", source?.hasToken)}
        </div>
      `
    }
    ${
      is(/^(https|rtsps)/i) &&
      html`
        <${Checkbox}
          label=${t("checkCertificate")}
          initial=${camera.checkCertificate}
          onChange=${({ target }) => change({ checkCertificate: target.checked })}
        />
      `
    }
    ${
      is(/^rpicam/) &&
      html`
        <${Field}
          type="number"
          min="5"
          max="10000"
          label=${t("focus")}
          hint=${t("focusHint")}
          initial=${camera.focusCm}
          onInput=${({ target }) => change({ focusCm: Number(target.value) || null })}
        />
      `
    }
  `;
}

function Naming({ source, moduleId }) {
  const hotels = useSubjects().data?.filter(isHotel) ?? [];
  return html`
    <${Field}
      name="name"
      label=${common("name")}
      initial=${source?.name ?? words("welcome.hotelName")}
      maxlength="100"
      required
    />
    ${
      !source &&
      hotels.length > 0 &&
      html`
        <${Field}
          name="module"
          label=${t("hotel")}
          initial=${moduleId}
          options=${[["", t("newHotel")], ...hotels.map((hotel) => [hotel.id, hotel.label])]}
        />
      `
    }
  `;
}

function Times({ initial }) {
  const [choice, setChoice] = useState(Object.values(SCHEDULES).includes(initial) ? initial : "");
  const options = Object.entries(SCHEDULES).map(([name, cron]) => [cron, t(`times.${name}`)]);
  return html`
    <${Field}
      name=${choice ? "schedule" : null}
      label=${t("times")}
      hint=${t("timesHint")}
      options=${[...options, ["", t("times.own")]]}
      initial=${choice}
      onChange=${({ target }) => setChoice(target.value)}
    />
    ${
      !choice &&
      html`
        <${Field} name="schedule" label=${t("cron")} hint=${t("cronHint")} initial=${initial} />
      `
    }
  `;
}
