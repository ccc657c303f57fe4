/** Small things kept between visits. Where storage is barred, the page does without. */

const keyOf = (name: string) =>
  `skydrip1 ${document.documentElement.dataset.server ?? location.pathname} ${name}`;

export function recall<Value>(name: string): Value | undefined {
  try {
    return JSON.parse(localStorage[keyOf(name)]);
  } catch {
    return undefined;
  }
}

export function remember(name: string, value: unknown) {
  try {
    localStorage[keyOf(name)] = JSON.stringify(value);
  } catch {}
}
