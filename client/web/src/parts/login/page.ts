/** Signing in to a server that wants a token for reading. */

import { make, notify } from "../../page/dom";
import { charge } from "../../page/meter";
import { dialogOf, tokenField } from "./dialog";

const FORBIDDEN = 403;
const SILENCE_MS = 90_000;
const EXCHANGE_BYTES = 900; // A browser's request and the answer, roughly.

const token = tokenField();
const report = make("p", { role: "status" });
const send = make("button", {}, "Sign in");
const cancel = make("button", { type: "button", onclick: () => dialog.close() }, "Not now");
const form = make(
  "form",
  {},
  make("h2", {}, "Sign in"),
  make("label", {}, "Token", token),
  report,
  make("div", {}, send, " ", cancel),
);
const dialog = dialogOf("Sign in", form);

let signedIn = () => {};

form.onsubmit = async (event) => {
  event.preventDefault();
  [send.disabled, report.textContent] = [true, "Asking the server…"];
  const response = await fetch("login", {
    method: "POST",
    body: new URLSearchParams({ token: token.value }),
    redirect: "manual", // It leads to this page, which would cross the link again.
    referrerPolicy: "same-origin", // Some browsers would otherwise hide the page's origin.
    signal: AbortSignal.timeout(SILENCE_MS),
  }).catch(() => undefined);
  send.disabled = false;
  if (response) charge(EXCHANGE_BYTES);
  if (response?.type === "opaqueredirect") {
    token.value = "";
    dialog.close();
    notify();
    return signedIn();
  }
  report.textContent =
    response?.status === FORBIDDEN
      ? "That token is wrong, revoked or not for reading."
      : "The server cannot be asked. Check the link and try again.";
};

/** `then` does again what the server refused. */
export function show(then: () => void) {
  signedIn = then;
  report.textContent = "The server's operator gives out tokens. This browser will keep yours.";
  if (!dialog.open) dialog.showModal();
}
