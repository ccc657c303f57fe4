/** The page's end of the worker. */

import type { Calls, FromWorker, ToWorker } from "../api";
import { notify } from "./dom";
import { obtain, update } from "./offline";

type Listeners = { [Message in FromWorker as Message["kind"]]?: (message: Message) => void };

const WORKER = "{worker}";

const started = obtain(WORKER).then(() => {
  const worker = new Worker(WORKER);
  worker.onmessage = ({ data }: MessageEvent<FromWorker>) => listeners[data.kind]?.(data as never);
  worker.onerror = () => notify("The decoder failed.", "Reload", update);
  return worker;
});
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
