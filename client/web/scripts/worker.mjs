/** Builds the worker into one script. */

import { fileURLToPath } from "node:url";
import { build } from "esbuild";

export async function buildWorker() {
  const entry = fileURLToPath(new URL("../src/worker/main.ts", import.meta.url));
  const built = await build({ entryPoints: [entry], bundle: true, minify: true, write: false });
  return built.outputFiles[0].text;
}
