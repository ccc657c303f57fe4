/** The two ways in which messages cross a connection. Sizes are bytes on the wire, estimated. */

import { type Bytes, Reader } from "../codec/bytes";
import { Gone, meansGone } from "./errors";
import { now } from "./pacer";

export interface Listener {
  /** The opening got through, and so has cost its bytes. */
  onOpened(): void;
  /** Part of a message has come. */
  onSign(): void;
  onMessage(message: Bytes): void;
  /** No more will come. */
  onEnded(refusal?: Error): void;
}

export interface Transport {
  /** Only a WebSocket can send while an answer arrives. */
  post?(message: number[]): void;
  hangUp(): void;
}

/** A browser's request headers, and the server's. */
export const HANDSHAKE = 650;
/** What a frame from the client adds to a short message. */
export const UP_FRAME = 6;
/** A longer request goes in binary: base64 would cost more than the round trip that it saves. */
const LONGEST_IN_URL = 480;
const TRANSIENT_STATUSES = [410, 429, 502, 503, 504];
/** An upgrade may take twice as long as a plain request, which can reuse a connection. */
const QUICK_SECONDS = 8;

/**
 * Firefox gives up on a WebSocket that has not opened in 20 s, which a radio link cannot meet.
 * So it uses plain HTTP until an answer has come quickly.
 */
export let socketOpensInTime = !navigator.userAgent.includes("Firefox");

function query(message: number[]): string {
  if (message.length > LONGEST_IN_URL) return "";
  const base64 = btoa(String.fromCharCode(...message));
  return `?q=${base64.replace(/\+/g, "-").replace(/\//g, "_").replace(/=/g, "")}`;
}

/** `n` asks for notices. A server of version 1 ignores it. */
const queryWithNotices = (first: number[]) => `${query(first) ? `${query(first)}&` : "?"}n=1`;

export const openingCost = (first: number[]) => HANDSHAKE + (query(first).length || first.length);

export function socketTransport(url: string, first: number[], listener: Listener): Transport {
  const socket = new WebSocket(`ws${url.slice(4)}/s${queryWithNotices(first)}`);
  const waiting = query(first) ? [] : [first];
  const post = (message: number[]) =>
    socket.readyState ? socket.send(Uint8Array.from(message)) : waiting.push(message);
  socket.binaryType = "arraybuffer";
  socket.onopen = () => {
    waiting.forEach(post);
    listener.onOpened();
  };
  socket.onmessage = ({ data }) => listener.onMessage(new Uint8Array(data));
  socket.onclose = () => listener.onEnded();
  return { post, hangUp: () => socket.close() };
}

export function plainTransport(url: string, first: number[], listener: Listener): Transport {
  const aborter = new AbortController();
  const exchange = async (): Promise<Error | undefined> => {
    const started = now();
    const response = await fetch(`${url}/p${queryWithNotices(first)}`, {
      signal: aborter.signal,
      referrer: url, // A blob's worker has none, and `skydrip view` needs one on a LAN.
      ...(query(first) ? {} : { method: "POST", body: Uint8Array.from(first) }),
    });
    if (TRANSIENT_STATUSES.includes(response.status)) return;
    socketOpensInTime ||= now() - started < QUICK_SECONDS;
    listener.onOpened();
    if (!response.ok || !response.body) {
      const { error } = await response.json().catch(() => ({}));
      if (meansGone(error)) return new Gone(error);
      return Error(error ?? `The server answered with status ${response.status}`);
    }
    const body = response.body.getReader();
    let rest: Bytes = new Uint8Array();
    for (let chunk = await body.read(); chunk.value; chunk = await body.read()) {
      listener.onSign();
      const reader = new Reader(new Uint8Array([...rest, ...chunk.value]));
      let whole = 0;
      try {
        for (; ; whole = reader.offset) listener.onMessage(reader.take(reader.varint()));
      } catch {
        rest = reader.data.slice(whole); // The next chunk goes on with this message.
      }
    }
  };
  exchange().then(listener.onEnded, () => listener.onEnded());
  return { hangUp: () => aborter.abort() };
}
