/** The page's end of the worker. */

import type { Calls, FromWorker, ToWorker } from "../api";
import { notify } from "./dom";
import { update, WORKER } from "./offline";

type Listeners = { [Message in FromWorker as Message["kind"]]?: (message: Message) => void };

const RETRY_MS = 5000;
const QUIET_TRIES = 3;

let worker: Worker;
/** What the worker has been told until it first speaks: if it fails to load, the next needs it. */
let unheard: ToWorker[] | undefined = [];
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
  unheard?.push(message);
  worker.postMessage(message);
}

/** Resolves to nothing if the call failed, of which the user has then been told. */
export const ask = <Name extends keyof Calls>(name: Name, ...args: Parameters<Calls[Name]>) =>
  new Promise<ReturnType<Calls[Name]> | undefined>((resolve) => {
    callers.set(++calls, resolve as (result: unknown) => void);
    tell({ kind: "call", call: calls, name, args });
  });

function start(tries: number) {
  worker = new Worker(WORKER);
  for (const message of unheard ?? []) worker.postMessage(message);
  worker.onmessage = ({ data }: MessageEvent<FromWorker>) => {
    if (unheard && tries > QUIET_TRIES) notify();
    unheard = undefined;
    listeners[data.kind]?.(data as never);
  };
  worker.onerror = () => {
    if (!unheard) return notify("The decoder failed.", "Reload", update);
    // A server that was upgraded no longer has this page's worker.
    if (tries === QUIET_TRIES) notify("The decoder does not load. Still trying.", "Reload", update);
    setTimeout(start, RETRY_MS, tries + 1);
  };
}
start(1);

export const isLoading = () => !!unheard;
