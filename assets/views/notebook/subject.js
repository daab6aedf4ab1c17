/** What a note is about: a module, and in it a nest or a photo. */
import { api } from "../../lib/api.js";
import { useData } from "../../lib/data.js";
import { dayAndTime, dotted } from "../../lib/format.js";
import { html } from "../../lib/html.js";
import { link } from "../../lib/router.js";
import { isHotel, readSubjects } from "../../shared/devices.js";
import { broodTitle, nestName } from "../../shared/nests.js";
import { Button } from "../../ui/button.js";
import { Badge } from "../../ui/layout.js";
import { t } from "./texts.js";

export const readHotels = async () => (await readSubjects()).filter(isHotel);

const authorOf = ({ author }) => (/^deleted\d+$/.test(author) ? t("deletedUser") : author);

/** Gives a function from each of these notes to its hotel, hole, brood, author and time. */
export function useBylines(notes = []) {
  const ids = notes
    .filter((note) => note.module_id)
    .map((note) => note.id)
    .join();
  const read = () => api.get("/api/note-subjects", { ids });
  const subjects = useData(ids ? read : null, { deps: [ids], keep: true }).data?.subjects;
  return (note) => {
    const { hotel, nest, sealedOn } = subjects?.find(({ noteId }) => noteId === note.id) ?? {};
    const subject = [hotel, nest && nestName(nest), sealedOn && broodTitle(sealedOn)];
    return dotted(...subject, authorOf(note), dayAndTime(note.created_at));
  };
}

export function Subject({ note: { module_id: moduleId, nest_id: nest, capture_id: photo } }) {
  const hotels = useData(moduleId ? readHotels : null).data;
  if (!hotels) return null;
  const hotel = hotels.find((one) => one.id === moduleId);
  if (!hotel)
    return html`
      <div><${Badge}>${t("subjectGone")}<//></div>
    `;
  const to = (query) => link(["hotel", moduleId], query);
  return html`
    <div class="row">
      <${Button} kind="small" icon="hotel" href=${to()}>${hotel.label}<//>
      ${
        nest &&
        html`
          <${Button}
            kind="small"
            icon="locate"
            href=${to({ nest: `nest-${String(nest).padStart(3, "0")}` })}
          >
            ${t("seeNest")}
          <//>
        `
      }
      ${
        photo &&
        html`
          <${Button} kind="small" icon="image" href=${to({ photo })}>${t("seePhoto")}<//>
        `
      }
    </div>
  `;
}
