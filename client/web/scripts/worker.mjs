/** Builds the worker into one script, with its WebAssembly and its weights inside. */

import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import asc from "assemblyscript/asc";
import { build } from "esbuild";
import { minify } from "terser";
import { packedWeights } from "./weights.mjs";

const inSource = (path) => fileURLToPath(new URL(`../src/${path}`, import.meta.url));

async function compiledModule() {
  const { error, stderr, binary } = await asc.compileString(
    readFileSync(inSource("codec/assembly/layer.ts"), "utf8"),
    { optimizeLevel: 3, shrinkLevel: 1, runtime: "stub", enable: "simd", initialMemory: 1 },
  );
  if (error) throw Error(stderr.toString());
  return binary;
}

const literal = (bytes) => `"${Buffer.from(bytes).toString("base64")}"`;

/** Terser spares any name that some browser interface has. The worker uses these only as its own. */
const OWN_NAMES = `address advance allow bounds cache chain changed childNodes code count database
  estimate finished forget idle level line near note offset onMessage opened packetSize
  parentNode pending quotes receiver reconnect refresh restart restore resume retry run serial
  show source span take turn unit warn writable`.split(/\s+/);

/** Properties that the page or the WebAssembly module knows by name. All others are shortened. */
function publicNames() {
  const api = readFileSync(inSource("api.ts"), "utf8").replace(/\/\*.*?\*\/|\/\/[^\n]*/gs, "");
  return ["layer", "memory", "error", ...api.match(/\w+(?=\??:)/g)];
}

/** A minified classic script from any entry point that uses the decoder. */
export async function buildScript(entry) {
  const { outputFiles } = await build({
    entryPoints: [entry],
    bundle: true,
    format: "esm",
    target: "es2022",
    tsconfigRaw: { compilerOptions: { useDefineForClassFields: false } },
    mangleProps: new RegExp(`^(${OWN_NAMES.join("|")})$`),
    write: false,
  });
  const { code } = await minify(outputFiles[0].text, {
    ecma: 2020,
    module: true,
    // Functions that are inlined as closures make the decoder's inner loops slow.
    compress: {
      passes: 3,
      unsafe_arrows: true,
      pure_getters: true,
      reduce_funcs: false,
      inline: 1,
    },
    mangle: { properties: { reserved: publicNames() } },
  });
  // One keyword packs better than two. Top-level values are `var` already.
  const script = code.replace(/\bconst\b/g, "let");
  const embedded = [await compiledModule(), await packedWeights()].map(literal);
  return `"use strict";((EMBEDDED_MODULE,EMBEDDED_WEIGHTS)=>{${script}})(${embedded})`;
}

export const buildWorker = () => buildScript(inSource("worker/main.ts"));
