import { useData } from "../../lib/data.js";
import { html, useEffect, useState } from "../../lib/html.js";
import { Notice, Progress } from "../../ui/layout.js";
import { t } from "./texts.js";

const ASK_EVERY_S = 2;

/** It shows while the demo plays its past. */
export function DemoProgress() {
  const [isOver, setOver] = useState(false);
  const { data } = useData(isOver ? null : "/api/demo", { everyS: ASK_EVERY_S });
  useEffect(() => {
    if (data?.isFilling === false) setOver(true);
  }, [data]);
  if (!data?.isFilling) return null;
  const { done, total } = data;
  return html`
    <div class="demo-progress">
      <${Notice} tone="honey">
        <p>${total ? t("filling", { done, total }) : t("starting")}</p>
        <${Progress} tone="honey" label=${t("progress")} value=${total ? done / total : 0} />
      <//>
    </div>
  `;
}
