/** The list of pictures. It is fetched on the first visit, and after that only on request. */

import type { Picture } from "../api";
import { hashOf } from "./address";
import { element, make, onClick, write } from "./dom";
import { fetchCounted } from "./meter";
import { offerUpdate } from "./offline";
import { causeOf, offerSignIn } from "./refusals";
import { recall, remember } from "./settings";
import { dimensions, moment, size } from "./units";
import { ask } from "./worker-port";

interface Entry extends Pick<Picture, "id" | "width" | "height"> {
  name: string;
  time?: string;
  frames?: number;
}

let listing = recall<{ images: Entry[]; fetched: number }>("list");
let note = "";
let held = new Map<string, Entry & { bytes: number }>();

function row(entry: Entry) {
  const { name, time, id, frames } = entry;
  const kept = held.get(name);
  const facts = [
    time ? moment(time) : listing && "not in the server's list",
    dimensions(entry),
    frames && `${frames} frames`,
    kept && `${size(kept.bytes)} held${frames || kept.id === id ? "" : " of another version"}`,
  ];
  const link = make(
    "a",
    { href: hashOf(name) },
    name,
    make("small", {}, facts.filter(Boolean).join(" · ")),
  );
  const clear = make(
    "button",
    { ariaLabel: `Clear ${name}`, onclick: () => clearHeld(name) },
    "Clear",
  );
  return make("li", {}, link, kept ? clear : "");
}

function draw() {
  const listed = [...(listing?.images ?? [])].sort((a, b) =>
    `${b.time}`.localeCompare(`${a.time}`),
  );
  const others = [...held.values()].filter(({ name }) => !listed.some((one) => one.name === name));
  element("list").replaceChildren(...[...listed, ...others].map(row));
  const none = listed.length ? "" : "The server has no pictures yet. Drop one here to upload it. ";
  write("empty", note || (listing ? `${none}List of ${moment(listing.fetched)}.` : ""));
}

export async function refresh() {
  note = "Fetching the list…";
  draw();
  try {
    const response = await fetchCounted("images");
    const { images, error } = await response.json();
    if (error) {
      note = causeOf(error);
      offerSignIn(error, refresh);
      return draw();
    }
    listing = { images: [...images], fetched: Date.now() };
    remember("list", listing);
    note = "";
    const version = response.headers.get("viewer");
    if (version && version !== document.documentElement.dataset.version) {
      offerUpdate();
    }
  } catch {
    note = "The server cannot be reached. Held pictures still open. Refresh to try again.";
  }
  draw();
}

async function countHeld() {
  const stored = (await ask("stored")) ?? [];
  held = new Map(stored.map(({ name, picture, bytes }) => [name, { ...picture, name, bytes }]));
  draw();
}

export function showCatalog() {
  if (listing) draw();
  else refresh();
  countHeld();
}

export async function clearHeld(name?: string) {
  if (!confirm(`Clear ${name ?? "all held pictures"}? Fetching again will cost bytes.`)) return;
  location.hash = "";
  await ask("clear", name);
  countHeld();
}

onClick("refresh", refresh);
onClick("clear", () => clearHeld());
