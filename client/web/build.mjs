/** Builds dist/, which ships in the Python package. With --check, says whether it is up to date. */

import { createHash } from "node:crypto";
import { mkdir, readdir, readFile, rm, writeFile } from "node:fs/promises";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { minify } from "terser";
import { buildWorker } from "./scripts/worker.mjs";

const at = (path) => fileURLToPath(new URL(path, import.meta.url));
const digest = (text) => createHash("sha256").update(text).digest("hex").slice(0, 8);

async function bundle(entry, define = {}) {
  const { outputFiles } = await build({
    entryPoints: [at(`src/${entry}`)],
    bundle: true,
    minify: true,
    write: false,
    format: "esm",
    charset: "utf8",
    target: "es2022",
    define,
  });
  return outputFiles[0].text.trim();
}

async function script(entry, define) {
  const options = { module: true, ecma: 2020, compress: { passes: 3 } };
  return (await minify(await bundle(entry, define), options)).code;
}

/** One request brings the markup, the style and the script. */
async function page(markup, style, code) {
  const html = (await readFile(at(`src/${markup}`), "utf8"))
    .replace(/\n\s*/g, "")
    .replace(/ type="button"|<\/(p|dt|dd|option|html)>(?=<\/|<d[dt]|<option|$)/g, "")
    .replace(/="([\w-]+)"/g, "=$1")
    .replace(/(?<=<\/button>)(?=<button)/g, " ");
  const parts = { style: await bundle(style), script: code };
  parts.version = digest(html + parts.style + code);
  return html.replace(/(?:\/\*)?\{(style|script|version)\}(?:\*\/)?/g, (_, name) => parts[name]);
}

async function buildAll() {
  const files = { "sw.js": await script("service-worker.ts") };
  const define = {};
  for (const [constant, stem, code] of [
    ["WORKER_FILE", "worker", await buildWorker()],
    ["UPLOAD_FILE", "upload", await script("upload.ts")],
  ]) {
    // The name changes with the content, so a browser may keep the file for good.
    const name = `${stem}-${digest(code)}.js`;
    files[name] = code;
    define[constant] = JSON.stringify(`./${name}`);
  }
  files["index.html"] = await page("index.html", "style.css", await script("page/main.ts", define));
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
