import { api } from "../../lib/api.js";
import { useData } from "../../lib/data.js";
import { ago, dotted, duration, MISSING, number } from "../../lib/format.js";
import { html } from "../../lib/html.js";
import { link } from "../../lib/router.js";
import { isAdmin, station, viewer } from "../../lib/session.js";
import { MetricChart } from "../../shared/metric-chart.js";
import { describeMetric } from "../../shared/metrics.js";
import { Button } from "../../ui/button.js";
import { openForm } from "../../ui/dialog.js";
import { Field } from "../../ui/form.js";
import { Badge, Card, Facts, Item, List, Notice, Page } from "../../ui/layout.js";
import { Empty, Loaded, Locked } from "../../ui/states.js";
import { Recorder, Recordings } from "./recordings.js";
import { t } from "./texts.js";

const ADC_RATES_HZ = [4, 8, 16, 33, 62, 125, 250, 500];
const TONES = { sampling: "good", disconnected: "bad", paused: "warn" };
const SHOWN_FAULTS = 5;

export default function LightMeter({ query }) {
  const isAllowed = station.value.trusted;
  const meter = useData(isAllowed ? "/api/light-meter" : null, { everyS: 2 });
  const draw = (data) => html`
    ${
      data.state === "unconfigured"
        ? html`
            <${NoMeter} />
          `
        : html`
            <${Meter} meter=${data} query=${query} />
          `
    }
    <${Recordings} activeId=${data.recording?.id} hideIfNone=${data.state === "unconfigured"} />
  `;
  return html`
    <${Page} title=${t("title")} subtitle=${meter.data?.simulated && t("simulated")}>
      ${
        isAllowed
          ? html`
              <${Loaded} of=${meter}>${draw}<//>
            `
          : html`
              <${Card}><${Locked} /><//>
            `
      }
    <//>
  `;
}

function NoMeter() {
  return html`
    <${Card}>
      <${Empty} icon="sun" title=${t("none")} text=${t("noneText")}>
        <${Button} kind="primary" href=${link(["connect", "light"])}>${t("connect")}<//>
      <//>
    <//>
  `;
}

const unitHint = () => !station.value.lightUnit && t("unit");

function Meter({ meter, query }) {
  const { state, reading, deviceId } = meter;
  const isLive = state === "sampling" && reading;
  return html`
    ${meter.warnings.map(
      (warning) => html`
        <${Notice} tone="warn">${warning}<//>
      `,
    )}
    <div class="grid">
      <${Card}
        class="stack"
        title=${t("now")}
        actions=${html`
          <${Badge} tone=${TONES[state]}>${t(`state.${state}`)}<//>
        `}
      >
        <div>
          <p class="figure light-value">
            ${isLive ? describeMetric("light_level").format(reading.value) : MISSING}
          </p>
          <p class="hint">
            ${meter.retryInS === null ? unitHint() : t("retry", { wait: duration(meter.retryInS) })}
          </p>
        </div>
        ${
          state === "paused" &&
          html`
            <div>
              <${Button} icon="play" onClick=${() => api.post("/sensor/start")}>${t("resume")}<//>
            </div>
          `
        }
        <${Recorder} recording=${meter.recording} canStart=${state === "sampling"} />
      <//>
      <${Instrument} meter=${meter} />
    </div>
    ${
      deviceId &&
      viewer() &&
      html`
        <${Card} title=${t("history")} hint=${t("historyHint")}>
          <${MetricChart}
            deviceId=${deviceId}
            metric="light_level"
            query=${{ days: "1", ...query }}
          />
        <//>
      `
    }
  `;
}

function Instrument({ meter: { instrument, reading, port, faults, recording } }) {
  const facts = [
    [t("serial"), instrument?.sensorId],
    [t("firmware"), instrument?.firmwareVersion],
    [t("port"), port],
    [t("mode"), instrument && t(`mode.${instrument.mode}`)],
    [t("rate"), instrument && `${number(1 / instrument.samplePeriodS, 2)} Hz`],
    [
      t("temperature"),
      reading?.tempC != null && describeMetric("temperature_c").format(reading.tempC),
    ],
    [t("supply"), reading?.vin != null && `${number(reading.vin, 2)} V`],
  ];
  const canAdjust = isAdmin() && instrument && !recording;
  const fault = ({ timestamp, message, recovered }) => html`
    <${Item} title=${message} detail=${dotted(ago(timestamp), recovered && t("recovered"))} />
  `;
  return html`
    <${Card}
      class="stack"
      title=${t("instrument")}
      actions=${
        canAdjust &&
        html`
          <${Button} kind="small" icon="sliders" onClick=${() => adjust(instrument)}>
            ${t("adjust")}
          <//>
        `
      }
    >
      <${Facts} facts=${facts} />
      ${
        faults.length > 0 &&
        html`
          <details>
            <summary>${t("faults", { count: faults.length })}</summary>
            <${List} items=${faults.slice(-SHOWN_FAULTS).reverse()} line=${fault} />
          </details>
        `
      }
    <//>
  `;
}

function adjust(instrument) {
  const modes = ["freerun", "polled"].map((mode) => [mode, t(`mode.${mode}`)]);
  openForm({
    title: t("adjust"),
    fields: html`
      <p class="hint">${t("adjustHint")}</p>
      <${Field}
        name="rate"
        label=${t("adcRate")}
        options=${ADC_RATES_HZ.map((rate) => [rate, `${rate} Hz`])}
        initial=${instrument.adcRateHz}
      />
      <${Field}
        name="averaging"
        type="number"
        min="1"
        max="65535"
        label=${t("averaging")}
        initial=${instrument.averaging}
        required
      />
      <${Field} name="mode" label=${t("mode")} options=${modes} initial=${instrument.mode} />
    `,
    onSubmit: ({ rate, averaging, mode }) =>
      api.patch("/api/light-meter", {
        adcRateHz: Number(rate),
        averaging: Number(averaging),
        mode,
      }),
  });
}
