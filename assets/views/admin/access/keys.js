import { api, url } from "../../../lib/api.js";
import { useData } from "../../../lib/data.js";
import { ago, day, dotted } from "../../../lib/format.js";
import { html } from "../../../lib/html.js";
import { Button } from "../../../ui/button.js";
import { Copyable } from "../../../ui/copyable.js";
import { askFirst, Dialog, openDialog, openForm } from "../../../ui/dialog.js";
import { Field } from "../../../ui/form.js";
import { Badge, Card, Item, List } from "../../../ui/layout.js";
import { Empty, Loaded } from "../../../ui/states.js";
import { t } from "./texts.js";

async function readKeys(cursor) {
  const page = await api.get("/api-keys", { limit: 100, cursor });
  return page.next_cursor
    ? [...page.api_keys, ...(await readKeys(page.next_cursor))]
    : page.api_keys;
}

const nameOf = (key) => key.description || t("keys.unnamed");

export function Keys() {
  const keys = useData(readKeys);
  const line = (key) => {
    const use = key.last_used_at
      ? t("keys.used", { when: ago(key.last_used_at) })
      : t("keys.unused");
    return html`
      <${Item}
        key=${key.key_id}
        icon="key"
        title=${nameOf(key)}
        detail=${dotted(t("keys.made", { date: day(key.created_at) }), use)}
      >
        ${
          key.is_active
            ? html`
                <${Button} kind="small danger" onClick=${() => revoke(key)}>${t("keys.revoke")}<//>
              `
            : html`
                <${Badge}>${t("keys.revoked")}<//>
              `
        }
      <//>
    `;
  };
  const draw = (all) => html`
    <${List}
      items=${all.toSorted((first, second) => second.is_active - first.is_active)}
      line=${line}
      empty=${html`
        <${Empty} icon="key" title=${t("keys.none")} />
      `}
    />
  `;
  const add = html`
    <${Button} kind="small primary" icon="plus" onClick=${create}>${t("keys.add")}<//>
  `;
  return html`
    <${Card} title=${t("keys.title")} hint=${t("keys.hint")} actions=${add}>
      <${Loaded} of=${keys}>${draw}<//>
    <//>
  `;
}

function create() {
  openForm({
    title: t("keys.add"),
    fields: html`
      <${Field} name="description" label=${t("keys.for")} maxlength="100" required autofocus />
      <${Field}
        name="existing"
        label=${t("keys.existing")}
        hint=${t("keys.existingHint")}
        minlength="16"
        autocomplete="off"
      />
    `,
    async onSubmit({ description, existing }) {
      const key = await api.post("/api-keys", { description, api_key: existing || undefined });
      if (!existing) showOnce(description, key.api_key);
    },
  });
}

function showOnce(title, secret) {
  openDialog(
    (close) => html`
      <${Dialog} title=${title} subtitle=${t("keys.once")} onClose=${close}>
        <${Copyable} label=${t("keys.key")} text=${secret} />
      <//>
    `,
  );
}

function revoke(key) {
  askFirst({
    title: t("keys.revokeTitle", { name: nameOf(key) }),
    text: t("keys.revokeText"),
    submit: t("keys.revoke"),
    action: () => api.delete(url`/api-keys/${key.key_id}`),
  });
}
