/** AssemblyScript: sixteen outputs of a network's layer. network.ts has the layout and a twin. */

function squeezed(first: v128, second: v128, least: v128): v128 {
  const narrow = i16x8.narrow_i32x4_s(i32x4.shr_s(first, 6), i32x4.shr_s(second, 6));
  return i16x8.min_s(i16x8.max_s(narrow, least), i16x8.splat(16383));
}

export function layer(weights: usize, from: usize, until: usize, to: usize, least: i32): void {
  let first = v128.load(weights);
  let second = v128.load(weights, 16);
  let third = v128.load(weights, 32);
  let fourth = v128.load(weights, 48);
  do {
    weights += 64;
    const pair = v128.load32_splat(from);
    first = i32x4.add(first, i32x4.dot_i16x8_s(pair, v128.load(weights)));
    second = i32x4.add(second, i32x4.dot_i16x8_s(pair, v128.load(weights, 16)));
    third = i32x4.add(third, i32x4.dot_i16x8_s(pair, v128.load(weights, 32)));
    fourth = i32x4.add(fourth, i32x4.dot_i16x8_s(pair, v128.load(weights, 48)));
    from += 4;
  } while (from < until);
  v128.store(to, squeezed(first, second, i16x8.splat(least as i16)));
  v128.store(to, squeezed(third, fourth, i16x8.splat(least as i16)), 16);
}
