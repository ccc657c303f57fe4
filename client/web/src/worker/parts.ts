/** The worker's end of the parts that load on demand. The page hands it their code. */

import type { FromWorker } from "../api";

/** What parts import from the core. The build fills it. */
export const shared: unknown[] = [];

const joined: Record<string, Promise<unknown>> = {};
const arrivals: Record<string, (exports: unknown) => void> = {};

export const send = (message: FromWorker, moved: Transferable[] = []) =>
  postMessage(message, moved);

/** Resolves to what a part's worker.ts exports, however long its file takes to come. */
export function need<Exports>(name: string): Promise<Exports> {
  joined[name] ??= new Promise((resolve) => {
    arrivals[name] = resolve;
    send({ kind: "need", name });
  });
  return joined[name] as Promise<Exports>;
}

export async function join(name: string, file: string): Promise<undefined> {
  need(name);
  arrivals[name]((await import(file)).worker(shared));
}
