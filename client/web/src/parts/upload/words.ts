/** The server's words about an upload name the command's options, which are fields here. */

import { causeOf } from "../../page/refusals";
import { more, moving, options } from "./form";

/** Only the server's operator can follow a remedy that names a setting or a command. */
const FOR_OPERATOR = /(?:[;,] or|;) [^;,]*(?:SKYDRIP_|`skydrip)[^;]*/g;

/** With `atFault`, the field that is named opens and takes the focus. */
export function inFields(words: string, atFault = false) {
  const [cause, ...remedies] = words.replace(FOR_OPERATOR, "").split("; ");
  const sentence = [causeOf(cause).slice(0, -1), ...remedies].join("; ").replace(/\.?$/, ".");
  // A cause may start with a picture's name, whose case must not change.
  const kept = /^\S+:/.test(words) ? words[0] + sentence.slice(1) : sentence;
  return kept.replace(/(^|[ (])--(\w+)(=?)/g, (_, before, option, equals) => {
    const field = options[(option === "size" ? "fit" : option) as keyof typeof options];
    if (field && atFault) {
      for (const section of [more, moving]) section.open ||= section.contains(field);
      field.focus();
    }
    return `${before}“${field?.parentNode?.textContent ?? option}”${equals && " as "}`;
  });
}
