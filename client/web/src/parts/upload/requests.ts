/** The requests of an upload. A failure is thrown as a `Refusal`. */

import { size } from "../../page/units";
import { bar, report, token } from "./form";

/** An upload counts as lost after this. The system's buffers hide minutes of a slow link's progress. */
const SILENCE_MS = 600_000;
const ASKING_MS = 90_000;
const [NO_CONTENT, UNAUTHORIZED] = [204, 401];
export const CONFLICT = 409;

/** Of the server's description of what it stored, its progress, or its failure. */
export interface Answer {
  name?: string;
  notes?: string[];
  done?: number;
  error?: string;
  status?: number;
}

export class Refusal extends Error {
  constructor(
    words: string,
    readonly status?: number,
  ) {
    super(words);
  }
}

export const pathOf = (name: string) => `images/${encodeURIComponent(name)}`;
const bearer = () => `Bearer ${token.value.trim()}`;

/** A long answer is lines of JSON, of which the last so far counts. */
function lastLine(text: string): Answer {
  try {
    return JSON.parse(text.trim().split("\n").pop() as string);
  } catch {
    return {};
  }
}

/** Resolves to nothing unless the server agrees. */
async function askFor(method: string, path: string) {
  try {
    const signal = AbortSignal.timeout(ASKING_MS);
    const response = await fetch(path, { method, headers: { authorization: bearer() }, signal });
    return response.ok ? await response.json() : undefined;
  } catch {}
}

/** One upload, from the first question to the last answer. */
export class Upload {
  /** The server knows the upload by this word. */
  readonly receipt = crypto.getRandomValues(new Uint32Array(3)).join("");
  /** Whether the whole body has left the browser, so that hanging up no longer stops it. */
  private isSent = false;
  private request?: XMLHttpRequest;
  /** What has become of a request to cancel. */
  cancelling?: "asked" | "done" | "too late" | "failed";

  /** A server of version 1 replaces a picture whatever it is told, so it is asked first. */
  async isTaken(name: string) {
    return !!(await askFor("GET", pathOf(name)));
  }

  /** Unlike `fetch`, this reports how much has been sent. */
  send(method: string, path: string, query: string[][], body?: File | FormData) {
    return new Promise<Answer>((resolve, reject) => {
      if (this.cancelling) return reject(new Refusal(""));
      const request = new XMLHttpRequest();
      this.request = request;
      let timer = 0;
      const progressed = (words?: string) => {
        clearTimeout(timer);
        timer = setTimeout(() => request.abort(), SILENCE_MS);
        if (words && !this.cancelling) report.textContent = words;
      };
      progressed();
      request.open(method, `${path}?${new URLSearchParams(query)}`);
      request.setRequestHeader("authorization", bearer());
      request.upload.onprogress = ({ loaded, total }) => {
        bar.value = loaded / total;
        progressed(
          loaded < total ? `Sent ${size(loaded)} of ${size(total)}` : "Waiting for the server…",
        );
      };
      request.onprogress = () => {
        const { done } = lastLine(request.response);
        progressed(done ? `The server has coded ${Math.round(100 * done)}%…` : "");
      };
      request.onloadend = () => {
        clearTimeout(timer);
        const answer = lastLine(request.response);
        const status = answer.status ?? request.status;
        if (status === NO_CONTENT || answer.name) return resolve(answer);
        const lost = this.isSent
          ? "The server's answer did not come. Refresh the list to see whether it is stored."
          : "The upload did not get through. Check the link and try again.";
        const words = status === UNAUTHORIZED ? "The server refused that token." : answer.error;
        reject(new Refusal(words ?? lost, status));
      };
      request.upload.onload = () => {
        this.isSent = true;
      };
      request.send(body);
    });
  }

  /** Stops the upload if it still can be stopped. */
  async cancel() {
    if (this.isSent) {
      this.cancelling = "asked";
      const answer = await askFor("DELETE", `uploads/${this.receipt}`);
      if (!answer?.cancelled) {
        this.cancelling = answer ? "too late" : "failed";
        return;
      }
    } else if (bar.value) {
      // The last bytes may be leaving just now.
      askFor("DELETE", `uploads/${this.receipt}`);
    }
    this.cancelling = "done";
    this.request?.abort();
  }
}
