// @ts-check
/** Never run. tsc fails on an expected error that does not come, so this shows that types bite. */
import { api, endpoint } from "../../../assets/lib/api.js";
import { useData } from "../../../assets/lib/data.js";
import { html, useState } from "../../../assets/lib/html.js";

const station = await api.get("/api/station");
station.timeZone.trim();
// @ts-expect-error A reply has no such field.
station.time_zone;
// @ts-expect-error It may be null.
station.lanUrl.trim();
// @ts-expect-error There is no such route.
api.get("/api/stations");
// @ts-expect-error The route has no such method.
api.delete("/api/station");

api.get("/api/admin/logs", { service: "backend" });
// @ts-expect-error The query has no such name.
api.get("/api/admin/logs", { servise: "backend" });

const site = endpoint("/api/sites/{site_id}", { site_id: 1 });
(await api.put(site, { name: "Orchard" })).name.trim();
// @ts-expect-error The body has no such field.
api.put(site, { nmae: "Orchard" });
// @ts-expect-error The path has no such gap.
endpoint("/api/sites/{site_id}", { id: 1 });

useData(station.demo ? "/api/demo" : null, { everyS: 5 }).data?.total.toFixed();
// @ts-expect-error The same through a hook.
useData("/api/demo").data?.totals;
// @ts-expect-error The same through a function.
useData(() => api.get("/api/demo")).data?.totals;
// @ts-expect-error The same inside a template.
html`${station.title}`;

// @ts-expect-error Preact's own types are found.
useState(0)[1]("one");
