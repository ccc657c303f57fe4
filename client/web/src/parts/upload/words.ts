/** The server's words about an upload name the command's options, which are fields here. */

import { more, moving, options } from "./form";

/** Only the server's operator can follow a remedy that names a setting or a command. */
const FOR_OPERATOR = /(?:[;,] or|;) [^;,]*(?:SKYDRIP_|`skydrip)[^;]*/g;

/** With `atFault`, they start a sentence, and the field that they name opens and takes the focus. */
export function inFields(words: string, atFault = false) {
  const sentence = words.replace(FOR_OPERATOR, "").replace(/\.?$/, ".");
  // A cause may start with a picture's name and a colon, and a name's case must not change.
  const kept = atFault ? sentence.replace(/^[a-z](?!\S*:)/, (it) => it.toUpperCase()) : sentence;
  return kept.replace(/(^|[ (])--(\w+)(=?)/g, (_, before, option, equals) => {
    const field = options[(option === "size" ? "fit" : option) as keyof typeof options];
    if (field && atFault) {
      for (const section of [more, moving]) section.open ||= section.contains(field);
      field.focus();
    }
    return `${before}“${field?.parentNode?.textContent ?? option}”${equals && " as "}`;
  });
}
