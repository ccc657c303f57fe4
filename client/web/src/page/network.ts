/** Requests from the page, none of which waits for ever. */

/** A link that brings no byte for this long counts as lost. */
const SILENCE_MS = 90_000;

/**
 * As `fetch`, but it resolves once the whole body has come, and fails if the link goes silent.
 * `arrived` is told of the head, as 0, and then the decoded length of each piece of the body.
 */
export async function fetchWhole(
  url: string,
  options?: RequestInit,
  arrived?: (length: number) => void,
): Promise<Response> {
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
    for (let piece: Uint8Array | undefined = new Uint8Array(); piece; ) {
      restart();
      arrived?.(piece.length);
      piece = (await copy?.read())?.value;
    }
    return response;
  } finally {
    clearTimeout(timer);
  }
}
