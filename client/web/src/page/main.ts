/** The page: the catalog or one picture, by the address. */

import { readHash } from "./address";
import { dropBox } from "./box";
import { showCatalog } from "./catalog";
import { element, notify, onClick, write } from "./dom";
import "./fields";
import "./follow";
import "./night";
import { addPanel, closePanel, isPanelOpen } from "./panels";
import { use } from "./parts";
import "./save";
import "./tabs";
import { open } from "./viewer";

function route() {
  const { name, region } = readHash();
  document.body.classList.toggle("open", !!name);
  document.title = name ? `${name} · Skydrip` : "Skydrip";
  write("title", name || "Skydrip");
  write("subtitle", name ? "" : (document.documentElement.dataset.server ?? ""));
  notify();
  closePanel();
  open(name, region);
  if (!name) showCatalog();
}

async function upload(files: File[]) {
  (await use<{ show(files: File[]): void }>("upload")).show(files);
}

addPanel(element("menu"), element("panel"));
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
  if (!isPanelOpen()) dropBox();
  closePanel();
};
window.onhashchange = route;
route();
