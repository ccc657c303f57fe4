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
  return ["evaluate", "memory", "error", ...api.match(/\w+(?=\??:)/g)];
}

/**
 * Bundling turns top-level constants into `var`, which browsers cannot fold into hot loops, so
 * turn them back. Inside functions it makes no difference, and `let` is shorter.
 */
function withConstants(bundle, { inputs }) {
  const sources = Object.keys(inputs).map((path) => readFileSync(path, "utf8"));
  const variables = sources.join("\n").match(/(?<=^let )\w+/gm);
  return bundle
    .replace(/(?<=^ +|for \()const /gm, "let ")
    .replace(/^var (\w*)/gm, (_, name) => `${variables.includes(name) ? "let" : "const"} ${name}`);
}

/** A minified classic script from any entry point that uses the decoder. */
export async function buildScript(entry) {
  const { outputFiles, metafile } = await build({
    entryPoints: [entry],
    bundle: true,
    format: "esm",
    target: "es2022",
    tsconfigRaw: { compilerOptions: { useDefineForClassFields: false } },
    mangleProps: new RegExp(`^(${OWN_NAMES.join("|")})$`),
    write: false,
    metafile: true,
  });
  const { code } = await minify(withConstants(outputFiles[0].text, metafile), {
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
  const embedded = [await compiledModule(), await packedWeights()].map(literal);
  return `"use strict";((EMBEDDED_MODULE,EMBEDDED_WEIGHTS)=>{${code}})(${embedded})`;
}

export const buildWorker = () => buildScript(inSource("worker/main.ts"));
