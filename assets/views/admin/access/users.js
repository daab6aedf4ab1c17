import { api } from "../../../lib/api.js";
import { useData } from "../../../lib/data.js";
import { ago, dotted } from "../../../lib/format.js";
import { html, useState } from "../../../lib/html.js";
import { linkWith, queryString } from "../../../lib/router.js";
import { me, ROLES, viewer } from "../../../lib/session.js";
import { Button } from "../../../ui/button.js";
import { openForm } from "../../../ui/dialog.js";
import { Field } from "../../../ui/form.js";
import { Badge, Card, Item, List, Pager } from "../../../ui/layout.js";
import { Loaded } from "../../../ui/states.js";
import { t as common } from "../../../ui/texts.js";
import { t } from "./texts.js";

/** A status's number is its place in this list. */
const STATUSES = ["pending", "active", "deactivated", "banned", "suspended", "deleted"];
const TONES = { pending: "honey", banned: "bad", suspended: "warn" };
const FIRST_ADMIN_ID = 1;

const roleName = (role) => t(`role.${ROLES[role]}`);
const grantableRoles = () =>
  [...ROLES.keys()]
    .filter((role) => role > 0 && role <= viewer().role)
    .map((role) => [role, roleName(role)]);

export function Users({ query }) {
  const page = Math.max(1, Number.parseInt(query.page, 10) || 1);
  const users = useData(`/api/v1/user${queryString({ page, page_size: 50 })}`);
  const line = (user) => {
    const status = STATUSES[user.status];
    const login = user.last_login && t("users.lastLogin", { when: ago(user.last_login) });
    return html`
      <${Item}
        key=${user.id}
        icon="user"
        title=${user.display_name || user.username}
        detail=${dotted(user.display_name && user.username, roleName(user.role), login)}
      >
        ${
          status !== "active" &&
          html`
            <${Badge} tone=${TONES[status]}>${t(`status.${status}`)}<//>
          `
        }
        ${
          user.role <= viewer().role &&
          html`
            <${Button}
              kind="quiet"
              icon="edit"
              label="${common("edit")}: ${user.username}"
              onClick=${() => edit(user)}
            />
          `
        }
      <//>
    `;
  };
  const draw = ({ items, total_pages }) => html`
    <${List} items=${items} line=${line} />
    <${Pager} page=${page} pages=${total_pages} hrefOf=${(page) => linkWith({ page })} />
  `;
  const add = html`
    <${Button} kind="small primary" icon="plus" onClick=${create}>${t("users.add")}<//>
  `;
  return html`
    <${Card} title=${t("users.title")} hint=${t("users.hint")} actions=${add}>
      <${Loaded} of=${users}>${draw}<//>
    <//>
    <${Roles} />
  `;
}

function Roles() {
  const line = (role) => html`
    <${Item} title=${t(`role.${role}`)} detail=${t(`role.${role}.may`)} />
  `;
  return html`
    <${Card} title=${t("roles.title")} hint=${t("roles.hint")}>
      <${List} items=${ROLES.slice(1)} line=${line} />
    <//>
  `;
}

function RoleField({ initial }) {
  const [role, setRole] = useState(initial);
  return html`
    <${Field}
      name="role"
      label=${t("users.role")}
      hint=${t.or(`role.${ROLES[role]}.may`, "")}
      options=${grantableRoles()}
      initial=${initial}
      onChange=${({ target }) => setRole(target.value)}
    />
  `;
}

const passwordField = (label, required) => html`
  <${Field}
    name="password"
    type="password"
    label=${label}
    minlength="8"
    autocomplete="new-password"
    required=${required}
  />
`;

function create() {
  openForm({
    title: t("users.add"),
    fields: html`
      <${Field}
        name="username"
        label=${common("login.username")}
        hint=${common("register.nameHint")}
        autocomplete="off"
        required
        autofocus
      />
      ${passwordField(common("register.password"), true)}
      <${RoleField} initial=${ROLES.indexOf("editor")} />
    `,
    onSubmit: (values) =>
      api.post("/api/v1/auth/register", { ...values, role: Number(values.role) }),
  });
}

function edit(user) {
  const isFixed = user.id === viewer().id || user.id === FIRST_ADMIN_ID;
  const statuses = STATUSES.map((status, number) => [number, t(`status.${status}`)]);
  openForm({
    title: user.username,
    fields: html`
      <${Field} name="display_name" label=${t("users.displayName")} initial=${user.display_name} />
      <${Field} name="email" type="email" label=${t("users.email")} initial=${user.email} />
      ${
        !isFixed &&
        html`
          <div class="grid fields">
            <${RoleField} initial=${user.role} />
            <${Field}
              name="status"
              label=${t("users.status")}
              hint=${t("users.deletingErases")}
              options=${statuses}
              initial=${user.status}
            />
          </div>
        `
      }
      ${me().isSuperAdmin && user.id !== viewer().id && passwordField(t("users.resetPassword"), false)}
    `,
    async onSubmit({ display_name, email, role, status, password }) {
      await api.put(`/api/v1/user/${user.id}`, {
        display_name: display_name || null,
        email: email || null,
        role: role && Number(role),
        status: status && Number(status),
      });
      if (password) await api.put(`/api/v1/super_admin/users/${user.id}`, { password });
    },
  });
}
