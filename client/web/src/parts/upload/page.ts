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
  moving,
  name,
  options,
  report,
  send,
  token,
} from "./form";

/** An upload counts as lost after this. The system's buffers hide minutes of a slow link's progress. */
const SILENCE_MS = 600_000;
const NO_CONTENT = 204;
const CHECK_FIRST = 16_384; // A larger file is worth a round trip to learn that it would be refused.
const WORLD_FILE = /\.(wld|[a-z]{2}w|(png|jpe?g|tiff?|gif|bmp|jp2)w|j2w)$/i;
const LONGEST_WORLD_FILE = 2000;

/** Of the server's description of what it stored, its progress, or its failure. */
interface Answer {
  name?: string;
  notes?: string[];
  done?: number;
  error?: string;
}

let request: XMLHttpRequest | undefined;

form.onsubmit = submit;
dialog.onclose = () => request?.abort();
chooser.onchange = describe;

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
  for (const field of Object.values(options)) [field.value, field.checked] = ["", false];
  [more.open, send.hidden, cancel.textContent] = [!!world, false, "Cancel"];
  if (!files[0]) return;
  const stem = files[0].name.replace(/\.[^.]*$/, "").replace(/[^\w.-]+/g, "-");
  // A loop's name leaves out the first frame's number.
  const shared = (files[1] && stem.replace(/[\d._-]+$/, "")) || stem;
  name.value = shared.replace(/^[._-]+/, "").slice(0, 64);
}

/** A long answer is lines of JSON, of which the last so far counts. */
function lastLine(text: string): Answer {
  try {
    return JSON.parse(text.trim().split("\n").pop() as string);
  } catch {
    return {};
  }
}

/** Unlike `fetch`, this reports how much has been sent. */
function put(query: string[][], body?: File | FormData) {
  return new Promise<Answer>((resolve, reject) => {
    const sending = new XMLHttpRequest();
    const [method, path] =
      body instanceof FormData ? ["POST", ""] : ["PUT", `/${encodeURIComponent(name.value)}`];
    request = sending;
    let timer = 0;
    const restart = () => {
      clearTimeout(timer);
      timer = setTimeout(() => sending.abort(), SILENCE_MS);
    };
    restart();
    sending.open(method, `images${path}?${new URLSearchParams(query)}`);
    sending.setRequestHeader("authorization", `Bearer ${token.value.trim()}`);
    sending.upload.onprogress = ({ loaded, total }) => {
      restart();
      bar.value = loaded / total;
      report.textContent =
        loaded < total ? `Sent ${size(loaded)} of ${size(total)}` : "Waiting for the server…";
    };
    sending.onprogress = () => {
      restart();
      const { done } = lastLine(sending.response);
      if (done) report.textContent = `The server has coded ${Math.round(100 * done)}%…`;
    };
    sending.onloadend = () => {
      clearTimeout(timer);
      const { status, response } = sending;
      const answer = lastLine(response);
      if (status === NO_CONTENT || answer.name) resolve(answer);
      else if (status === 401) reject("The server refused that token.");
      else reject(answer.error ?? "The upload did not get through. Check the link and try again.");
    };
    sending.send(body);
  });
}

function bodyOf(files: File[]): File | FormData {
  if (!files[1]) return files[0];
  const body = new FormData();
  body.append("name", name.value);
  for (const file of files) body.append("file", file);
  return body;
}

/** The server's words name the command's options, which are fields here. */
const inFields = (words: string, atFault = false) =>
  words.replace(/--(\w+)/g, (option, key: keyof typeof options) => {
    const field = options[key];
    if (!field) return option;
    if (atFault) {
      for (const section of [more, moving]) section.open ||= section.contains(field);
      field.focus();
    }
    return `“${field.parentNode?.textContent}”`;
  });

async function submit(event: Event) {
  event.preventDefault();
  const [files, world] = chosen();
  if (!files[0] || send.hidden) return;
  send.disabled = true;
  report.textContent = "Sending…";
  try {
    const given = Object.entries(options).map(([key, { checked, value }]) => [
      key,
      checked ? "1" : value.trim(),
    ]);
    given.push(["world", (await world?.text()) ?? ""]);
    const [query, total] = [given.filter(([, value]) => value), totalOf(files)];
    if (total > CHECK_FIRST) await put([...query, ["check", "1"], ["size", `${total}`]]);
    const { notes } = await put([...query, ["progress", "1"]], bodyOf(files));
    location.hash = "";
    refresh();
    if (notes) {
      report.textContent = `It is stored. Note: ${inFields(notes.join("; "))}.`;
      [send.hidden, cancel.textContent] = [true, "Close"];
      cancel.focus();
    } else dialog.close();
  } catch (failure) {
    report.textContent = inFields(`${failure}`, true);
  }
  send.disabled = false;
  bar.value = 0;
}

export function show(files: File[]) {
  const dropped = new DataTransfer();
  for (const file of files) dropped.items.add(file);
  chooser.files = dropped.files;
  describe();
  dialog.showModal();
  if (files[0]) token.focus();
}
