/** The page: the catalog or one picture, by the address. */

import { readHash } from "./address";
import { dropBox } from "./box";
import { showCatalog } from "./catalog";
import { element, notify, onClick, reveal, write } from "./dom";
import { use } from "./parts";
import "./storage";
import { open } from "./viewer";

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

async function upload(files: File[]) {
  (await use<{ show(files: File[]): void }>("upload")).show(files);
}

onClick("menu", () => showPanel(!!element("panel").hidden));
element("stage").addEventListener("pointerdown", () => showPanel(false));
onClick("upload", () => upload([]));
onClick("overlay", () => use("quality"));
onClick("prefer", async () => (await use<{ show(): void }>("prefer")).show());
onClick("derive", () => use("derive"));
onClick("magnify", () => use("magnify"));
window.ondragover = (event) => event.preventDefault();
window.ondrop = (event) => {
  event.preventDefault();
  const files = [...(event.dataTransfer as DataTransfer).files];
  if (files[0]) upload(files);
};
window.onkeydown = ({ key }) => {
  if (key !== "Escape") return;
  if (element("panel").hidden) dropBox();
  showPanel(false);
};
window.onhashchange = route;
route();
