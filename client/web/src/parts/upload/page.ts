/** Uploading. Few visitors need it, so it loads on demand. */

import { refresh } from "../../page/catalog";
import { size } from "../../page/units";
import {
  bar,
  cancel,
  chooser,
  dialog,
  form,
  more,
  name,
  options,
  replace,
  report,
  send,
  token,
} from "./form";
import { CONFLICT, pathOf, Refusal, Upload } from "./requests";
import { inFields } from "./words";

const CHECK_FIRST = 16_384; // A larger file is worth a round trip to learn that it would be refused.
const WORLD_FILE = /\.(wld|[a-z]{2}w|(png|jpe?g|tiff?|gif|bmp|jp2)w|j2w)$/i;
const LONGEST_WORLD_FILE = 2000;

let underWay: Upload | undefined;
/** The name that was last made from a file's. Only that gives way to another file's. */
let suggested = "";

form.onsubmit = submit;
form.oninput = () => {
  replace.hidden = true; // The question was about another name or file.
};
chooser.onchange = describe;
cancel.onclick = dismiss;
dialog.oncancel = (event) => {
  event.preventDefault();
  dismiss();
};

const whyNotCancelled = ({ cancelling }: Upload) =>
  cancelling === "failed" ? "The server could not cancel it." : "It was too late to cancel.";

/** The dialog stays until it is known whether an upload under way has been stopped. */
async function dismiss() {
  const upload = underWay;
  if (upload?.cancelling === "asked") return;
  if (!upload || upload.cancelling) return dialog.close();
  report.textContent = "Cancelling…";
  await upload.cancel();
  if (upload.cancelling === "done" || upload !== underWay) return;
  report.textContent = `${whyNotCancelled(upload)} Waiting for the server…`;
  cancel.textContent = "Close";
}

/** The pictures in the order of their names, and any world file that came with them. */
function chosen(): [files: File[], world?: File] {
  const files = [...(chooser.files ?? [])];
  const world = files.find(({ name, size }) => WORLD_FILE.test(name) && size < LONGEST_WORLD_FILE);
  const others = files.filter((file) => file !== world);
  chooser.setCustomValidity(world && !others[0] ? "Choose the world file's picture too." : "");
  return [others.sort((a, b) => a.name.localeCompare(b.name, "en", { numeric: true })), world];
}

const totalOf = (files: File[]) => files.reduce((sum, file) => sum + file.size, 0);

function describe() {
  const [files, world] = chosen();
  const several = files[1] ? `${files.length} files make a loop. ` : "";
  const placed = world ? ` ${world.name} says where it lies.` : "";
  report.textContent = files[0]
    ? `${several}${size(totalOf(files))} will cross the link.${placed}`
    : chooser.validationMessage;
  more.open ||= !!world;
  [send.hidden, replace.hidden, cancel.textContent] = [false, true, "Cancel"];
  if (!files[0] || (name.value && name.value !== suggested)) return;
  const stem = files[0].name.replace(/\.[^.]*$/, "").replace(/[^\w.-]+/g, "-");
  // A loop's name leaves out the first frame's number.
  const shared = (files[1] && stem.replace(/[\d._-]+$/, "")) || stem;
  name.value = suggested = shared.replace(/^[._-]+/, "").slice(0, 64);
}

function formOf(files: File[], storedAs: string) {
  const body = new FormData();
  body.append("name", storedAs);
  for (const file of files) body.append("file", file);
  return body;
}

/** The server decides whether the name is free, since the page's list may be out of date. */
async function store(upload: Upload, storedAs: string, mayReplace: boolean) {
  const [files, world] = chosen();
  const [path, total] = [pathOf(storedAs), totalOf(files)];
  const given = Object.entries(options).map(([key, { checked, value }]) => [
    key,
    checked ? "1" : value.trim(),
  ]);
  const isCareful = !mayReplace && !options.append.checked;
  given.push(["world", (await world?.text()) ?? ""], ["replace", isCareful ? "0" : ""]);
  const query = given.filter(([, value]) => value);
  if (isCareful && (await upload.isTaken(storedAs))) throw new Refusal("", CONFLICT);
  if (total > CHECK_FIRST) {
    await upload.send("PUT", path, [...query, ["check", "1"], ["size", `${total}`]]);
  }
  query.push(["progress", "1"], ["receipt", upload.receipt]);
  return files[1]
    ? upload.send("POST", "images", query, formOf(files, storedAs))
    : upload.send("PUT", path, query, files[0]);
}

function showStored(upload: Upload, notes?: string[]) {
  location.hash = "";
  refresh();
  if (!notes && !upload.cancelling) return dialog.close();
  const late = upload.cancelling ? whyNotCancelled(upload) : "";
  const noted = notes ? ` Note: ${inFields(notes.join("; "))}` : "";
  report.textContent = `${late} It is stored.${noted}`.trim();
  [send.hidden, cancel.textContent] = [true, "Close"];
  cancel.focus();
}

function showFailure(upload: Upload, storedAs: string, { message, status }: Refusal) {
  cancel.textContent = "Close";
  // The server may refuse a cancelled upload before it answers the request to cancel.
  if (upload.cancelling === "done" || (status === CONFLICT && upload.cancelling)) {
    report.textContent = "It is cancelled, and nothing was stored.";
  } else if (status === CONFLICT) {
    report.textContent = `The server already has “${storedAs}”. Replace it, or choose another name.`;
    [replace.hidden, cancel.textContent] = [false, "Cancel"];
  } else report.textContent = inFields(message, true);
}

async function submit(event: SubmitEvent) {
  event.preventDefault();
  if (!chosen()[0][0] || send.hidden || underWay) return;
  const [upload, storedAs] = [new Upload(), name.value];
  underWay = upload;
  [send.disabled, replace.hidden, cancel.textContent] = [true, true, "Cancel"];
  report.textContent = "Sending…";
  try {
    showStored(upload, (await store(upload, storedAs, event.submitter === replace)).notes);
  } catch (failure) {
    showFailure(upload, storedAs, failure as Refusal);
  }
  [underWay, send.disabled, bar.value] = [undefined, false, 0];
}

export function show(files: File[]) {
  if (!underWay) {
    // The last upload's choices must not go unseen with the next.
    for (const field of dialog.open ? [] : [name, ...Object.values(options)]) {
      [field.value, field.checked] = ["", false];
    }
    const dropped = new DataTransfer();
    for (const file of files) dropped.items.add(file);
    chooser.files = dropped.files;
    describe();
  }
  if (!dialog.open) dialog.showModal();
  if (files[0]) token.focus();
}
