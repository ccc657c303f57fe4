/** Builds the worker into one script, with its WebAssembly and its weights inside. */

import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import asc from "assemblyscript/asc";
import { build } from "esbuild";
import { minify } from "terser";
import { weightsText } from "./weights.mjs";

const inSource = (path) => fileURLToPath(new URL(`../src/${path}`, import.meta.url));

async function moduleText() {
  const { error, stderr, binary } = await asc.compileString(
    readFileSync(inSource("codec/assembly/layer.ts"), "utf8"),
    { optimizeLevel: 3, shrinkLevel: 1, runtime: "stub", enable: "simd", initialMemory: 1 },
  );
  if (error) throw Error(stderr.toString());
  return String.fromCharCode(...binary);
}

/** Unlike a minifier, this leaves control characters as they are: escapes would cost bytes. */
const literal = (text) =>
  `"${text.replace(/["\\\n\r\0]/g, (character) => JSON.stringify(character).slice(1, -1))}"`;

/** Properties that the page or the WebAssembly module knows by name. All others are shortened. */
function publicNames() {
  const api = readFileSync(inSource("api.ts"), "utf8").replace(/\/\*.*?\*\/|\/\/[^\n]*/gs, "");
  return ["layer", "memory", ...api.match(/\w+(?=\??:)/g)];
}

/** A minified classic script from any entry point that uses the decoder. */
export async function buildScript(entry) {
  const { outputFiles } = await build({
    entryPoints: [entry],
    bundle: true,
    format: "esm",
    target: "es2022",
    write: false,
  });
  const { code } = await minify(outputFiles[0].text, {
    ecma: 2020,
    module: true,
    // Functions that are inlined as closures make the decoder's inner loops slow.
    compress: { passes: 3, reduce_funcs: false, inline: 1 },
    mangle: { properties: { reserved: publicNames() } },
  });
  // The weights come last, where gzip gives them a code of their own.
  const embedded = [await moduleText(), weightsText()].map(literal);
  return `"use strict";((EMBEDDED_MODULE,EMBEDDED_WEIGHTS)=>{${code}})(${embedded})`;
}

export const buildWorker = () => buildScript(inSource("worker/main.ts"));
