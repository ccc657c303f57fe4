/** Requests from the page, none of which waits for ever. */

/** A link that brings no byte for this long counts as lost. */
const SILENCE_MS = 90_000;

/** As `fetch`, but it resolves once the whole body has come, and fails if the link goes silent. */
export async function fetchWhole(url: string, options?: RequestInit): Promise<Response> {
  const aborter = new AbortController();
  let timer = 0;
  const restart = () => {
    clearTimeout(timer);
    timer = setTimeout(() => aborter.abort(), SILENCE_MS);
  };
  try {
    restart();
    const response = await fetch(url, { ...options, signal: aborter.signal });
    const copy = response.clone().body?.getReader();
    do restart();
    while (copy && !(await copy.read()).done);
    return response;
  } finally {
    clearTimeout(timer);
  }
}
