/** Builds dist/, which ships in the Python package. With --check, says whether it is up to date. */

import { createHash } from "node:crypto";
import { existsSync, readdirSync } from "node:fs";
import { mkdir, readdir, readFile, rm, writeFile } from "node:fs/promises";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";
import { link } from "./scripts/link.mjs";
import { packed } from "./scripts/pack.mjs";
import { buildWorker } from "./scripts/worker.mjs";

const at = (path) => fileURLToPath(new URL(path, import.meta.url));
const digest = (text) => createHash("sha256").update(text).digest("hex").slice(0, 8);

async function styleOf(entry) {
  const options = { bundle: true, minify: true, write: false, charset: "utf8", target: "es2022" };
  const { outputFiles } = await build({ ...options, entryPoints: [at(`src/${entry}`)] });
  return outputFiles[0].text.trim();
}

const script = async (entry) => (await link({ entry: at(`src/${entry}`) })).core;

const PARTS = readdirSync(at("src/parts")).sort();

/** The entry points of the parts that have code for the "page", or for the "worker". */
const partsFor = (side) =>
  Object.fromEntries(
    PARTS.map((name) => [name, at(`src/parts/${name}/${side}.ts`)]).filter(([, path]) =>
      existsSync(path),
    ),
  );

/** One request brings the markup, the style, the script, and last any worker's code. */
async function page(markup, style, code, worker) {
  const html = (await readFile(at(`src/${markup}`), "utf8"))
    .replace(/\n\s*/g, "")
    .replace(/ type="button"|<\/(p|dt|dd|option|html)>(?=<\/|<d[dt]|<option|$)/g, "")
    .replace(/="([\w-]+)"/g, "=$1")
    .replace(/(?<=<\/button>)(?=<button)/g, " ");
  const parts = { style: await styleOf(style), script: code };
  parts.version = digest(html + parts.style + code + worker);
  if (/<\/script|<!--/i.test(code + worker)) throw Error("a script would end its element early");
  const filled = html.replace(
    /(?:\/\*)?\{(style|script|version)\}(?:\*\/)?/g,
    (_, name) => parts[name],
  );
  return worker ? `${filled}<script id=decoder type=text/plain>${worker}</script>` : filled;
}

async function buildAll() {
  const files = { "sw.js": await script("service-worker.ts") };
  const sides = {
    page: await link({
      entry: at("src/page/main.ts"),
      list: at("src/page/parts.ts"),
      parts: partsFor("page"),
    }),
    worker: await buildWorker(at("src/worker/main.ts"), partsFor("worker")),
  };
  // Names change with the content, so a browser may keep the parts for good.
  const suffix = `-${digest(JSON.stringify([sides.page.parts, sides.worker.parts]))}.js`;
  const sizes = [];
  for (const name of PARTS) {
    // One request brings a part's code for both sides.
    const halves = Object.entries(sides).filter(([, { parts }]) => parts[name]);
    files[name + suffix] =
      `export let ${halves.map(([side, { parts }]) => `${side}=${parts[name]}`)}`;
    // The page quotes this, rounded up, as the part's price.
    sizes.push(`${name}:${100 * Math.ceil(gzipSync(files[name + suffix]).length / 100)}`);
  }
  const code = sides.page.core.replaceAll("{suffix}", suffix).replace("PART_BYTES", `{${sizes}}`);
  files["index.html"] = await page(
    "index.html",
    "style.css",
    code,
    await packed(sides.worker.core),
  );
  files["demo.html"] = await page("demo/demo.html", "demo/demo.css", await script("demo/demo.ts"));
  return files;
}

const files = await buildAll();
if (process.argv.includes("--check")) {
  const names = new Set([...Object.keys(files), ...(await readdir(at("dist")))]);
  for (const name of names) {
    if (files[name] !== (await readFile(at(`dist/${name}`), "utf8").catch(() => null))) {
      console.error(`client/web/dist/${name} does not match the source; run \`make web\``);
      process.exitCode = 1;
    }
  }
} else {
  await rm(at("dist"), { recursive: true, force: true });
  await mkdir(at("dist"));
  for (const [name, text] of Object.entries(files)) await writeFile(at(`dist/${name}`), text);
}
