/** The page's end of the worker. */

import type { Calls, FromWorker, ToWorker } from "../api";
import { element, notify } from "./dom";

type Listeners = { [Message in FromWorker as Message["kind"]]?: (message: Message) => void };

/** Scripts run from memory, since a browser with no disk cache would fetch a file for each use. */
export const scriptUrl = (code: string) =>
  URL.createObjectURL(new Blob([code], { type: "text/javascript" }));

/** The worker's code ends the page, so the controls and the list work while it arrives. */
async function start() {
  const sign = element("loading").classList;
  sign.add("for-worker");
  if (document.readyState === "loading") {
    await new Promise((parsed) => document.addEventListener("readystatechange", parsed));
  }
  sign.remove("for-worker");
  // Code that is missing must fail, as code that is cut short does.
  const worker = new Worker(scriptUrl(element("decoder")?.textContent || "("));
  worker.onmessage = ({ data }: MessageEvent<FromWorker>) => listeners[data.kind]?.(data as never);
  return worker;
}

export const started = start();
const callers = new Map<number, (result: unknown) => void>();
let calls = 0;

export const listeners: Listeners = {
  answer({ call, result, error }) {
    if (error) notify(error);
    callers.get(call)?.(result);
    callers.delete(call);
  },
};

export function tell(message: ToWorker) {
  started.then((worker) => worker.postMessage(message));
}

/** Resolves to nothing if the call failed, of which the user has then been told. */
export const ask = <Name extends keyof Calls>(name: Name, ...args: Parameters<Calls[Name]>) =>
  new Promise<ReturnType<Calls[Name]> | undefined>((resolve) => {
    callers.set(++calls, resolve as (result: unknown) => void);
    tell({ kind: "call", call: calls, name, args });
  });
