import { api } from "../../lib/api.js";
import { dotted } from "../../lib/format.js";
import { html } from "../../lib/html.js";
import { placeText } from "../../shared/places.js";
import { Button } from "../../ui/button.js";
import { askFirst, openForm } from "../../ui/dialog.js";
import { Field } from "../../ui/form.js";
import { Card, Item, List } from "../../ui/layout.js";
import { t as common } from "../../ui/texts.js";
import { LocationFields, locationOf } from "./location-fields.js";
import { t } from "./texts.js";

export function Sites({ sites, devices }) {
  const line = (site) => {
    const names = devices
      .filter((device) => device.siteId === site.id)
      .map((device) => device.label);
    return html`
      <${Item}
        key=${site.id}
        icon="pin"
        title=${site.name}
        detail=${dotted(placeText(site.location), names.join(", "))}
      >
        <${Button}
          kind="quiet"
          icon="edit"
          label="${common("edit")}: ${site.name}"
          onClick=${() => editSite(site)}
        />
        <${Button}
          kind="quiet"
          icon="trash"
          label="${common("delete")}: ${site.name}"
          onClick=${() => deleteSite(site)}
        />
      <//>
    `;
  };
  const add = html`
    <${Button} kind="small" icon="plus" onClick=${() => editSite()}>${t("sites.add")}<//>
  `;
  return html`
    <${Card} title=${t("sites.title")} hint=${t("sites.hint")} actions=${add}>
      <${List} items=${sites} line=${line} />
    <//>
  `;
}

function editSite(site) {
  openForm({
    title: site?.name ?? t("sites.add"),
    fields: html`
      <${Field}
        name="name"
        label=${common("name")}
        initial=${site?.name}
        maxlength="100"
        required
        autofocus
      />
      <${LocationFields} location=${site?.location} />
    `,
    onSubmit(values) {
      const body = { name: values.name, location: locationOf(values) };
      return site ? api.put(`/api/sites/${site.id}`, body) : api.post("/api/sites", body);
    },
  });
}

function deleteSite(site) {
  askFirst({
    title: t("deleteTitle", { name: site.name }),
    text: t("sites.deleteText"),
    action: () => api.delete(`/api/sites/${site.id}`),
  });
}
