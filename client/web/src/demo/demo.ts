/** The demo's frame: the link's controls, and a JPEG that is given the viewer's bytes. */

import type { Orientation } from "../meaning/orientation";
import { element, input, make, onClick, write } from "../page/dom";
import { fetchWhole } from "../page/network";
import { size } from "../page/units";

interface Setup {
  first: string;
  profile: string;
  profiles: Record<string, string>;
}

/** What the viewer announces. */
interface Showing {
  name: string;
  held: number;
  x: number;
  y: number;
  scale: number;
  orientation?: Orientation;
}

const viewer = element<HTMLIFrameElement>("viewer");
const canvas = element<HTMLCanvasElement>("jpeg");
let showing: Showing = { name: "", held: 0, x: 0, y: 0, scale: 1 };
let jpeg: { name: string; bytes: number; bitmap?: ImageBitmap } = { name: "", bytes: 0 };
let loading = false;

const control = (action: string) => fetchWhole(`demo/${action}`, { method: "PUT" });

function draw() {
  const { name, x, y, scale, orientation: [a, b, c, d] = [1, 0, 0, 1] } = showing;
  // The same room for the picture on both sides, whatever the viewer's bars take.
  const stage = viewer.contentDocument?.querySelector("main")?.getBoundingClientRect();
  const bars = viewer.clientHeight - (stage?.bottom ?? 0);
  (element("caption").parentElement as HTMLElement).style.height = `${bars}px`;
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  const context = canvas.getContext("2d") as CanvasRenderingContext2D;
  context.translate(canvas.width / 2, canvas.height / 2);
  context.scale(scale * devicePixelRatio, scale * devicePixelRatio);
  const shown = jpeg.name === name && jpeg.bitmap;
  if (shown) {
    // The JPEG is north up, but the viewer counts pixels as they are stored.
    const left = a * x + c * y + (a + c < 0 ? shown.width : 0);
    context.drawImage(shown, -left, -(b * x + d * y + (b + d < 0 ? shown.height : 0)));
  }
  const words = `${shown ? "From" : "Nothing to show from"} the first ${size(jpeg.bytes)}`;
  write("caption", name ? words : "");
}

async function catchUp() {
  const { name, held } = showing;
  if (loading || !name || (jpeg.name === name && jpeg.bytes === held)) return;
  loading = true;
  try {
    const response = await fetchWhole(`demo/jpeg/${encodeURIComponent(name)}?size=${held}`);
    const bitmap = await createImageBitmap(await response.blob()).catch(() => undefined);
    jpeg.bitmap?.close();
    jpeg = { name, bytes: held, bitmap };
  } finally {
    loading = false;
  }
  draw();
  catchUp();
}

const setup: Setup = await (await fetchWhole("demo/setup")).json();
for (const [value, words] of Object.entries(setup.profiles)) {
  element("profile").append(make("option", { value, selected: value === setup.profile }, words));
}
input("profile").onchange = () => control(`profile/${input("profile").value}`);
onClick("cut", () => control("cut"));
onClick("again", async () => {
  viewer.remove(); // Its worker has the database open.
  for (const { name } of await indexedDB.databases()) indexedDB.deleteDatabase(name as string);
  location.reload();
});
viewer.onload = () =>
  viewer.contentWindow?.addEventListener("skydrip", (event) => {
    showing = (event as CustomEvent<Showing>).detail;
    draw();
    catchUp();
  });
viewer.src = `./#${encodeURIComponent(setup.first)}`;
