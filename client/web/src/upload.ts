/** The upload form. Few visitors need it, so it loads on demand. */

import { make } from "./page/dom";
import { size } from "./page/units";

const NAME_RULE = "[A-Za-z0-9][A-Za-z0-9._\\-]{0,63}";
const CHECK_FIRST = 16_384; // A larger file is worth a round trip to learn that it would be refused.

const chooser = make("input", { type: "file", accept: ".png,.jpg,.jpeg,.tif,.tiff" });
const name = make("input", {
  required: true,
  pattern: NAME_RULE,
  title: "Up to 64 letters, digits, dots, hyphens and underscores",
});
// The token lives as long as the tab, and is stored nowhere.
const token = make("input", {
  type: "password",
  autocomplete: "off",
  required: true,
  pattern: "\\s*[!-~]+\\s*",
});
const bar = make("progress", { value: 0, ariaLabel: "Sent" });
const report = make("p", { role: "status" });
const send = make("button", {}, "Upload");
const cancel = make("button", { type: "button" }, "Cancel");
const form = make(
  "form",
  { onsubmit: submit },
  make("h2", {}, "Upload a picture"),
  make("label", {}, "File", chooser),
  make("label", {}, "Name", name),
  make("label", {}, "Token", token),
  report,
  make("div", {}, send, " ", cancel),
);
const dialog = make("dialog", { ariaLabel: "Upload", onclose: () => request?.abort() }, bar, form);

let request: XMLHttpRequest | undefined;
let uploaded = () => {};

// The page's policy bars style elements, but not styles that a script sets.
dialog.style.cssText =
  "margin:auto;width:360px;border:var(--line);border-radius:8px;background:#151b22";
form.style.cssText = "display:grid;gap:6px";
for (const field of [chooser, name, token]) field.style.width = "75%";
chooser.required = true;
chooser.onchange = describe;
cancel.onclick = () => dialog.close();
document.body.append(dialog);

function describe() {
  const file = chooser.files?.[0];
  report.textContent = file ? `${size(file.size)} will cross the link.` : "";
  if (!file) return;
  const stem = file.name.replace(/\.[^.]*$/, "").replace(/[^\w.-]+/g, "-");
  name.value = stem.replace(/^[._-]+/, "").slice(0, 64);
}

/** Unlike `fetch`, this reports how much has been sent. */
function put(query: string, file?: File) {
  return new Promise<void>((resolve, reject) => {
    const sending = new XMLHttpRequest();
    request = sending;
    sending.open("PUT", `images/${encodeURIComponent(name.value)}${query}`);
    sending.setRequestHeader("authorization", `Bearer ${token.value.trim()}`);
    sending.responseType = "json";
    sending.upload.onprogress = ({ loaded, total }) => {
      bar.value = loaded / total;
      report.textContent =
        loaded < total ? `Sent ${size(loaded)} of ${size(total)}` : "Waiting for the server…";
    };
    sending.onloadend = () => {
      const { status, response } = sending;
      if (status >= 200 && status < 300) resolve();
      else if (status === 401) reject("The server refused that token.");
      else
        reject(response?.error ?? "The upload did not get through. Check the link and try again.");
    };
    sending.send(file);
  });
}

async function submit(event: Event) {
  event.preventDefault();
  const file = chooser.files?.[0] as File;
  send.disabled = true;
  report.textContent = "Sending…";
  try {
    if (file.size > CHECK_FIRST) await put("?check=1");
    await put("", file);
    dialog.close();
    uploaded();
  } catch (failure) {
    report.textContent = `${failure}`;
  }
  send.disabled = false;
  bar.value = 0;
}

export function show(file: File | undefined, onUploaded: () => void) {
  uploaded = onUploaded;
  const dropped = new DataTransfer();
  if (file) dropped.items.add(file);
  chooser.files = dropped.files;
  describe();
  dialog.showModal();
  if (file) token.focus();
}
