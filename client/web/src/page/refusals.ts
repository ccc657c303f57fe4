/** The server's refusals, in the page's own words. */

import { notify } from "./dom";
import { use } from "./parts";

/** Every version of the server refuses a reader's token in one of these ways. */
const ABOUT_TOKEN = /^(reading needs a token|the token (is wrong|has been revoked|is not for))/;

/** The server's remedies speak of commands, so only its cause is shown. */
export const causeOf = (text: string) =>
  `${text.charAt(0).toUpperCase()}${text.slice(1).split("; ")[0]}.`;

/** Offers the sign-in form if another token would mend the refusal, and says whether it did. */
export function offerSignIn(text: string, retry: () => void) {
  if (!ABOUT_TOKEN.test(text)) return false;
  const signIn = async () => {
    notify(causeOf(text), "Enter a token", signIn);
    (await use<{ show(then: () => void): void }>("login")).show(retry);
  };
  signIn();
  return true;
}
