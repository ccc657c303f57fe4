/** The page: the catalog or one picture, by the address. */

import { dropBox } from "./box";
import { refresh, showCatalog } from "./catalog";
import { element, notify, onClick, reveal, write } from "./dom";
import { ask } from "./engine";
import { showMeter } from "./meter";
import { keepPage, update } from "./offline";
import { readHash } from "./place";
import { open } from "./viewer";

declare const UPLOAD_FILE: string;

function showPanel(shown: boolean) {
  reveal("panel", shown);
  element("menu").ariaExpanded = `${shown}`;
}

function route() {
  const { name, region } = readHash();
  document.body.classList.toggle("open", !!name);
  document.title = name ? `${name} · Skydrip` : "Skydrip";
  write("title", name || "Skydrip");
  write("subtitle", name ? "" : (document.documentElement.dataset.server ?? ""));
  notify();
  showPanel(false);
  open(name, region);
  if (!name) showCatalog();
}

async function upload(file?: File) {
  try {
    const form: typeof import("../upload") = await import(UPLOAD_FILE);
    form.show(file, () => {
      location.hash = "";
      refresh();
    });
  } catch {
    notify("The upload form did not load. Check the link.", "Reload", update);
  }
}

onClick("menu", () => showPanel(!!element("panel").hidden));
element("stage").addEventListener("pointerdown", () => showPanel(false));
onClick("upload", () => upload());
window.ondragover = (event) => event.preventDefault();
window.ondrop = (event) => {
  event.preventDefault();
  const file = event.dataTransfer?.files[0];
  if (file) upload(file);
};
window.onkeydown = ({ key }) => {
  if (key !== "Escape") return;
  if (element("panel").hidden) dropBox();
  showPanel(false);
};
window.onhashchange = route;
route();
ask("stored").then(() => {
  showMeter();
  keepPage();
});
