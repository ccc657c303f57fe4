/** Packs the worker's code, as src/codec/script-model.ts says, into a script that unpacks itself. */

import { fileURLToPath } from "node:url";
import { link } from "./link.mjs";
import { imported } from "./weights.mjs";

/** A long string of base64 is packed already, so it stays outside as a constant. */
const BASE64 = /"[A-Za-z0-9+/=]{200,}"/g;

export async function packed(script) {
  const { codeScript } = await imported("../src/codec/script-model.ts");
  const { RangeEncoder } = await imported("../src/codec/range-encoder.ts");
  const constants = [];
  const code = Buffer.from(script.replace(BASE64, (text) => `DATA[${constants.push(text) - 1}]`));
  const encoder = new RangeEncoder();
  codeScript(code.length, (chance, at, place) => encoder.put(chance, !!((code[at] >> place) & 1)));
  const { core } = await link({
    entry: fileURLToPath(new URL("../src/worker/unpack.ts", import.meta.url)),
    minifying: { mangle: { properties: {} } },
  });
  const unpacker = core
    .replace("SCRIPT_LENGTH", code.length)
    .replace("PACKED_SCRIPT", "DATA.pop()");
  constants.push(`"${Buffer.from(encoder.finish()).toString("base64")}"`);
  return `(DATA=>{self.DATA=DATA;${unpacker}})([${constants}])`;
}
