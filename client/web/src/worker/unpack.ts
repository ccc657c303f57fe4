/** The script that the page starts. It unpacks the worker's code and runs it. */

import { RangeDecoder } from "../codec/range-decoder";
import { codeScript } from "../codec/script-model";

/** The build fills these in: the code's length, and the packed code in base64. */
declare const SCRIPT_LENGTH: number;
declare const PACKED_SCRIPT: string;

const decoder = new RangeDecoder(Uint8Array.from(atob(PACKED_SCRIPT), (one) => one.charCodeAt(0)));
const code = codeScript(SCRIPT_LENGTH, (chance) => decoder.bit(chance));
importScripts(URL.createObjectURL(new Blob([code], { type: "text/javascript" })));
