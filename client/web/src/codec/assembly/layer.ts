/** AssemblyScript: a network, sixteen outputs at a time. network.ts has the layout and a twin. */

function squeezed(first: v128, second: v128, least: v128): v128 {
  const narrow = i16x8.narrow_i32x4_s(i32x4.shr_s(first, 6), i32x4.shr_s(second, 6));
  return i16x8.min_s(i16x8.max_s(narrow, least), i16x8.splat(16383));
}

function products(pair: v128, next: v128, weights: usize): v128 {
  const sums = i32x4.dot_i16x8_s(pair, v128.load(weights));
  return i32x4.add(sums, i32x4.dot_i16x8_s(next, v128.load(weights, 64)));
}

export function evaluate(group: usize, end: usize): void {
  for (; group < end; group += 20) {
    let weights = load<usize>(group);
    let from = load<usize>(group, 4);
    const until = load<usize>(group, 8);
    let first = v128.load(weights);
    let second = v128.load(weights, 16);
    let third = v128.load(weights, 32);
    let fourth = v128.load(weights, 48);
    weights += 64;
    do {
      const pair = v128.load32_splat(from);
      const next = v128.load32_splat(from, 4);
      first = i32x4.add(first, inline.always(products(pair, next, weights)));
      second = i32x4.add(second, inline.always(products(pair, next, weights + 16)));
      third = i32x4.add(third, inline.always(products(pair, next, weights + 32)));
      fourth = i32x4.add(fourth, inline.always(products(pair, next, weights + 48)));
      weights += 128;
      from += 8;
    } while (from < until);
    const to = load<usize>(group, 12);
    const least = i16x8.splat(load<i16>(group, 16));
    v128.store(to, inline.always(squeezed(first, second, least)));
    v128.store(to, inline.always(squeezed(third, fourth, least)), 16);
  }
}
