import { html } from "../../lib/html.js";
import { DevicePage } from "./device.js";
import { DeviceList } from "./list.js";

export default function Devices({ path: [id], query }) {
  return id
    ? html`
        <${DevicePage} key=${id} id=${id} query=${query} />
      `
    : html`
        <${DeviceList} query=${query} />
      `;
}
