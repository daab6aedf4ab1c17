/** Where the station is. Behind a proxy, that may be under a path like /bees. */

// This file is ROOT/assets/EDITION/lib/address.js.
const root = new URL("../../..", import.meta.url);

/** Both end without a slash, so the path is empty for a station with a host of its own. */
export const ROOT_PATH = root.pathname.slice(0, -1);
export const ROOT_URL = root.origin + ROOT_PATH;

/** A route like "/api/me" as the browser must ask for it. Any other address stays as it is. */
export const rooted = (address) =>
  ROOT_PATH && address.startsWith("/") ? ROOT_URL + address : address;

/** No other device can follow an address that names the computer on which this page is open. */
export const isLoopback = (address) =>
  /^(localhost|127\.[\d.]+|\[::1\])$/.test(new URL(address).hostname);
