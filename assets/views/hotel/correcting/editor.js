/** Correcting a photo's holes, by finger, mouse or keyboard. Nothing is sent before Save. */
import { api, url } from "../../../lib/api.js";
import { useDraft } from "../../../lib/drafts.js";
import { dotted } from "../../../lib/format.js";
import { html, useLayoutEffect, useState } from "../../../lib/html.js";
import { link } from "../../../lib/router.js";
import {
  HoleMark,
  holeAt,
  holesBox,
  numbering,
  Picture,
  takenText,
  usualRadius,
} from "../../../shared/frames.js";
import { lookName, Mark, nestName, outline } from "../../../shared/nests.js";
import { Button } from "../../../ui/button.js";
import { askFirst, closeDialogs, Dialog } from "../../../ui/dialog.js";
import { Icon } from "../../../ui/icon.js";
import { t as common } from "../../../ui/texts.js";
import { toast } from "../../../ui/toast.js";
import { directionOf, Zoomable } from "../../../ui/zoomable.js";
import {
  draftOf,
  editOf,
  isChanged,
  isContradicted,
  keysBetween,
  lookOf,
  neighbour,
  tapped,
  told,
  withChanges,
  withHole,
} from "./draft.js";
import { askWhichIsMeant } from "./meaning.js";
import { t } from "./texts.js";

const TOOLS = ["sealed", "empty", "removed", "add"];
// Radii, as shares of the photo's width.
const [SMALLEST, USUAL, LARGEST] = [0.002, 0.02, 0.15];

const nameOf = (hole) => (hole.nestId ? nestName(hole) : t("newHole"));
const stateName = (hole) => (hole.word === "removed" ? t("tool.removed") : lookName(lookOf(hole)));

const firstRadius = (draft, frame) =>
  Math.max(SMALLEST * frame.width, usualRadius(draft) ?? USUAL * frame.width);

/** With `hasPast`, earlier photos show these holes too. */
export function Editor({ hotel, frame, hasPast, onClose }) {
  const address = link(["hotel", hotel.id], { photo: frame.captureId, correct: 1 });
  const [kept, keep] = useDraft(`holes ${frame.captureId}`, address);
  const [drafts, setDrafts] = useState(() =>
    kept ? [draftOf(frame), withChanges(draftOf(frame), kept.holes)] : [draftOf(frame)],
  );
  const [tool, setTool] = useState(frame.holes.length ? "sealed" : "add");
  const [selected, setSelected] = useState([]);
  const [cursor, setCursor] = useState(null);
  const [radius, setRadius] = useState(() => firstRadius(drafts[0], frame));
  const draft = drafts.at(-1);
  const count = draft.filter(isChanged).length;
  const atCursor = cursor && holeAt(draft, { ...cursor, reach: 0 });
  useLayoutEffect(() => keep(count ? { holes: draft.filter(isChanged) } : null), [draft]);

  function leave() {
    keep(null);
    onClose();
  }
  function step(next) {
    setDrafts([...drafts, next]);
    setSelected([]);
  }
  function undo() {
    if (selected.length) setSelected([]);
    else if (drafts.length > 1) setDrafts(drafts.slice(0, -1));
  }
  function choose(next) {
    if (selected.length && next !== "add") return step(told(draft, selected, next));
    setSelected([]);
    setTool(next);
  }
  function tap(place) {
    const hole = holeAt(draft, tool === "add" && !selected.length ? { ...place, reach: 0 } : place);
    const isInPhoto = place.x > 0 && place.x < frame.width && place.y > 0 && place.y < frame.height;
    if (selected.length) {
      const others = selected.filter((key) => key !== hole?.key);
      setSelected(hole ? (others.length < selected.length ? others : [...others, hole.key]) : []);
    } else if (tool !== "add") {
      if (hole) step(tapped(draft, hole, tool));
    } else if (hole && !hole.nestId) {
      step(told(draft, [hole.key], "removed"));
    } else if (isInPhoto) {
      const kept = draft.filter((one) => one.word !== "removed");
      if (holeAt(kept, { ...place, reach: 0 }, radius)) toast(t("taken"));
      else step(withHole(draft, place, radius));
    }
  }
  // The hole that was just added shows the new size.
  function resize(next) {
    const last = draft.at(-1);
    setRadius(next);
    if (last && !last.nestId) setDrafts(drafts.with(-1, draft.with(-1, { ...last, radius: next })));
  }

  function move(direction, isShifted) {
    if (tool === "add" || !draft.length) {
      const { x, y } = cursor ?? { x: frame.width / 2, y: frame.height / 2 };
      const along = (start, sign, side) =>
        Math.max(1, Math.min(side - 1, start + sign * radius * (isShifted ? 2 : 0.25)));
      const [across, down] = direction;
      return setCursor({ x: along(x, across, frame.width), y: along(y, down, frame.height) });
    }
    const next = cursor ? (neighbour(draft, cursor, direction) ?? atCursor) : draft[0];
    if (!next) return;
    setCursor({ x: next.x, y: next.y });
    if (isShifted) setSelected([...new Set([...selected, (atCursor ?? next).key, next.key])]);
  }
  function onPhotoKey({ key, shiftKey }) {
    if (directionOf(key)) move(directionOf(key), shiftKey);
    else if ((key === " " || key === "Enter") && cursor) tap({ ...cursor, reach: 0 });
    else return false;
    return true;
  }
  function onKey(event) {
    const isCommand = event.ctrlKey || event.metaKey;
    if (isCommand && event.key.toLowerCase() === "z") undo();
    else if (event.key === "Escape" && selected.length) setSelected([]);
    else if (!isCommand && TOOLS[event.key - 1]) choose(TOOLS[event.key - 1]);
    else return;
    event.preventDefault();
  }

  async function send(meant) {
    const path = url`/api/modules/${hotel.id}/frames/${frame.captureId}`;
    await api.patch(path, editOf(draft, frame, meant)).catch((error) => {
      // The editor opens anew after a login, and its question would be left lying beneath it.
      if (error.status === 401) closeDialogs();
      throw error;
    });
    toast(t("saved", { count }));
    leave();
  }
  function save() {
    const ambiguous = hasPast ? draft.filter(isContradicted) : [];
    return ambiguous.length ? askWhichIsMeant(ambiguous, send) : send({});
  }
  const discard = { title: t("discard"), text: t("unsaved", { count }), submit: t("discardGo") };
  const close = () => (count ? askFirst({ ...discard, action: leave }) : onClose());

  const mark = (hole) => html`
    <${HoleMark}
      key=${hole.key}
      hole=${hole}
      look=${lookOf(hole)}
      data-changed=${isChanged(hole) || null}
      data-selected=${selected.includes(hole.key) || null}
    />
  `;
  return html`
    <${Dialog}
      size="full"
      title=${frame.holes.length ? t("title") : t("titleFromScratch")}
      subtitle=${dotted(takenText(frame), count > 0 && t("changes", { count }))}
      onClose=${close}
      onKeyDown=${onKey}
    >
      <figure class="marked-photo correcting" style=${numbering(draft)}>
        <${Zoomable}
          size=${frame}
          start=${holesBox(drafts[0], frame)}
          label=${t("photo")}
          follow=${cursor ?? undefined}
          onTap=${(place) => {
            setCursor(null);
            tap(place);
          }}
          onSweep=${(from, to) =>
            setSelected([...new Set([...selected, ...keysBetween(draft, from, to)])])}
          onKey=${onPhotoKey}
        >
          <${Picture} frame=${frame} />
          ${draft.map(mark)}
          ${
            cursor &&
            html`
              <${Cursor} at=${cursor} radius=${atCursor ? 1.5 * atCursor.radius : radius} />
            `
          }
        <//>
      </figure>
      <div class="stack tight correcting-tools">
        <p class="hint" role="status">
          ${
            selected.length
              ? t("selected", { count: selected.length })
              : atCursor
                ? `${nameOf(atCursor)}: ${stateName(atCursor)}`
                : t(`hint.${tool}`)
          }
        </p>
        <${Tools} current=${selected.length ? null : tool} onChoose=${choose} />
        <div class="tool-option">
          ${
            tool === "add" &&
            html`
              <${SizeSlider} frame=${frame} radius=${radius} onChange=${resize} />
            `
          }
        </div>
        <div class="row spread">
          <${Button}
            icon="undo"
            aria-disabled=${drafts.length < 2 && !selected.length}
            onClick=${undo}
          >
            ${t("undo")}
          <//>
          <p class="hint keys">${t("keys")}</p>
          <${Button} kind="primary" disabled=${!count} onClick=${save}>${common("save")}<//>
        </div>
      </div>
    <//>
  `;
}

function Cursor({ at: { x, y }, radius }) {
  const d = outline("empty", x, y, radius);
  return html`
    <g class="hole cursor">
      <path class="halo" d=${d} />
      <path d=${d} />
    </g>
  `;
}

function Tools({ current, onChoose }) {
  const button = (tool) => html`
    <button aria-pressed=${tool === current} onClick=${() => onChoose(tool)}>
      <${tool === "add" ? Icon : Mark} name="plus" look=${tool} />
      ${t(`tool.${tool}`)}
    </button>
  `;
  return html`
    <div class="segmented" role="group" aria-label=${t("tools")}>${TOOLS.map(button)}</div>
  `;
}

function SizeSlider({ frame, radius, onChange }) {
  return html`
    <label class="hint">
      ${t("size")}
      <input
        type="range"
        min=${Math.log(SMALLEST)}
        max=${Math.log(LARGEST)}
        step="0.05"
        value=${Math.log(radius / frame.width)}
        aria-valuetext=${t("pixels", { count: Math.round(2 * radius) })}
        onInput=${({ target }) => onChange(Math.exp(target.valueAsNumber) * frame.width)}
      />
    </label>
  `;
}
