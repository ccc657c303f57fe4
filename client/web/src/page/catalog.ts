/** The list of pictures. It is fetched on the first visit, and after that only on request. */

import { hashOf } from "./address";
import { everyTick, OLD_MS } from "./age";
import { element, make, onClick, write } from "./dom";
import type { Entry, Listing } from "./listing";
import { fetchCounted } from "./meter";
import { offerUpdate } from "./offline";
import { causeOf, offerSignIn } from "./refusals";
import { recall, remember } from "./settings";
import { age, dimensions, moment, size } from "./units";
import { ask } from "./worker-port";

let listing = recall<Listing>("list");
let shown: Entry[] = [];
let note = "";
let held = new Map<string, Entry & { bytes: number }>();

/** Its own time, or else that of its upload. */
const timeOf = ({ valid, last, time }: Entry) => Date.parse(valid ?? last ?? time ?? "");

function ageOf(entry: Entry) {
  const time = timeOf(entry);
  if (Number.isNaN(time)) return listing ? "not in the server's list" : "";
  const label = (entry.valid ?? entry.last) ? "" : "Uploaded ";
  return `${label}${moment(time)}, ${age(time)}`;
}

function row(entry: Entry) {
  const { name, id, frames } = entry;
  const kept = held.get(name);
  const facts = [
    dimensions(entry),
    frames && `${frames} frames`,
    kept && `${size(kept.bytes)} held${frames || kept.id === id ? "" : " of an older version"}`,
  ];
  const link = make(
    "a",
    { href: hashOf(name) },
    name,
    make("small", { className: "age" }),
    make("small", {}, facts.filter(Boolean).join(" · ")),
  );
  const clear = make(
    "button",
    { ariaLabel: `Clear ${name}`, onclick: () => clearHeld(name) },
    "Clear",
  );
  return make("li", {}, link, kept ? clear : "");
}

/** The rows stay as they are, so that none loses the focus or a tap. */
function drawAges() {
  element("list")
    .querySelectorAll<HTMLElement>(".age")
    .forEach((label, index) => {
      label.textContent = ageOf(shown[index]);
      label.dataset.look = Date.now() - timeOf(shown[index]) > OLD_MS ? "old" : "";
    });
  const none = listing?.images.length
    ? ""
    : "The server has no pictures yet. Drop one here to upload it.";
  const fetched = listing && `List of ${moment(listing.fetched)}, ${age(listing.fetched)}.`;
  write("empty", [note || (listing && none), fetched].filter(Boolean).join(" "));
}

function draw() {
  const listed = [...(listing?.images ?? [])].sort((a, b) => timeOf(b) - timeOf(a));
  const others = [...held.values()].filter(({ name }) => !listed.some((one) => one.name === name));
  shown = [...listed, ...others];
  element("list").replaceChildren(...shown.map(row));
  drawAges();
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

everyTick(drawAges);
onClick("refresh", refresh);
onClick("clear", () => clearHeld());
