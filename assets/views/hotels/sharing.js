/** A hotel's sign with its QR code, and the links with which a class hands in photos. */
import { isLoopback, ROOT_URL, rooted } from "../../lib/address.js";
import { api, url } from "../../lib/api.js";
import { useData } from "../../lib/data.js";
import { day } from "../../lib/format.js";
import { html } from "../../lib/html.js";
import { go, link, queryString } from "../../lib/router.js";
import { station } from "../../lib/session.js";
import { Button } from "../../ui/button.js";
import { Copyable } from "../../ui/copyable.js";
import { askFirst, openForm } from "../../ui/dialog.js";
import { Field } from "../../ui/form.js";
import { Card, Item, List, Notice } from "../../ui/layout.js";
import { Failed, Loaded } from "../../ui/states.js";
import { t } from "./texts.js";

const linksPath = (hotel) => url`/api/hotels/${hotel.id}/links`;
const signLink = (hotel, linkId) => link(["hotels", hotel.id, "sign"], { link: linkId });

export function Links({ hotel }) {
  const make = () =>
    openForm({
      title: t("link.make"),
      submit: t("link.submit"),
      fields: html`
        <p>${t("link.about")}</p>
        <${Field}
          name="label"
          label=${t("link.label")}
          hint=${t("link.labelHint")}
          maxlength="100"
          required
          autofocus
        />
      `,
      onSubmit: async (values) =>
        go(signLink(hotel, (await api.post(linksPath(hotel), values)).id)),
    });
  const revoke = ({ id, label }) =>
    askFirst({
      title: t("link.revokeTitle", { label }),
      text: t("link.revokeText"),
      submit: t("link.revoke"),
      action: () => api.delete(`${linksPath(hotel)}/${id}`),
    });
  const line = (one) => html`
    <${Item}
      key=${one.id}
      title=${html`
        <a href=${signLink(hotel, one.id)}>${one.label}</a>
      `}
      detail=${t("link.since", { date: day(one.madeAt) })}
    >
      <${Button} kind="small danger" onClick=${() => revoke(one)}>${t("link.revoke")}<//>
    <//>
  `;
  const draw = ({ links }) => html`
    <${List} items=${links} line=${line} />
  `;
  return html`
    <${Card} class="stack" title=${t("sharing")} hint=${t("sharing.hint")}>
      <${Loaded} of=${useData(linksPath(hotel))}>${draw}<//>
      <div class="row">
        <${Button} icon="hotel" href=${signLink(hotel)}>${t("sign")}<//>
        <${Button} icon="link" onClick=${make}>${t("link.make")}<//>
      </div>
    <//>
  `;
}

export function Sign({ hotel, linkId }) {
  const addresses = [ROOT_URL, station.value.lanUrl].filter(Boolean);
  const root = addresses.find((address) => !isLoopback(address)) ?? ROOT_URL;
  const draw = ({ links }) => {
    const token = links.find(({ id }) => String(id) === linkId)?.token;
    if (linkId && !token)
      return html`
        <${Failed} error=${{ status: 404 }} />
      `;
    const address = `${root}/${token ? link(["give", token]) : link(["hotel", hotel.id], { add: 1 })}`;
    return html`
      <section class="card sign">
        <h2>${hotel.name}</h2>
        <img
          src="${rooted("/api/qr-code")}${queryString({ text: address })}"
          alt=${t("sign.code")}
        />
        <p>${token ? t("sign.give") : t("sign.visit")}</p>
      </section>
      <div class="stack unprinted">
        ${
          isLoopback(root) &&
          html`
            <${Notice} tone="warn">${t("sign.local")}<//>
          `
        }
        <${Copyable} label=${t("sign.address")} text=${address} />
        <p class="hint">${token ? t("sign.giveHint") : t("sign.visitHint")} ${t("sign.network")}</p>
        <div><${Button} kind="primary" onClick=${() => print()}>${t("sign.print")}<//></div>
      </div>
    `;
  };
  return html`
    <${Loaded} of=${useData(linksPath(hotel))}>${draw}<//>
  `;
}
