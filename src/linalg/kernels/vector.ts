import { madd, SCRATCH, sumLanes } from "./simd";

export function dot(n: i32, a: usize, x: usize): f64 {
  const bytes = (<usize>n) << 3;
  let even = f64x2.splat(0);
  let odd = even;
  let i: usize = 0;
  for (; i + 32 <= bytes; i += 32) {
    even = madd<f64>(v128.load(a + i), v128.load(x + i), even);
    odd = madd<f64>(v128.load(a + i, 16), v128.load(x + i, 16), odd);
  }
  let sum = sumLanes<f64>(f64x2.add(even, odd));
  for (; i < bytes; i += 8) sum += load<f64>(a + i) * load<f64>(x + i);
  return sum;
}

/** y += alpha·a */
export function axpy(n: i32, alpha: f64, a: usize, y: usize): void {
  const bytes = (<usize>n) << 3;
  const scale = f64x2.splat(alpha);
  let i: usize = 0;
  for (; i + 32 <= bytes; i += 32) {
    v128.store(y + i, madd<f64>(v128.load(a + i), scale, v128.load(y + i)));
    v128.store(y + i, madd<f64>(v128.load(a + i, 16), scale, v128.load(y + i, 16)), 16);
  }
  for (; i < bytes; i += 8) store<f64>(y + i, load<f64>(y + i) + alpha * load<f64>(a + i));
}

/** The products of four vectors with x, left as doubles at SCRATCH. */
export function dot4<T>(n: i32, a0: usize, a1: usize, a2: usize, a3: usize, x: usize): void {
  const bytes = <usize>n * sizeof<T>();
  let s0 = f64x2.splat(0);
  let s1 = s0;
  let s2 = s0;
  let s3 = s0;
  let i: usize = 0;
  for (; i + 32 <= bytes; i += 32) {
    const u = v128.load(x + i);
    const v = v128.load(x + i, 16);
    s0 = v128.add<T>(s0, madd<T>(v128.load(a0 + i), u, v128.mul<T>(v128.load(a0 + i, 16), v)));
    s1 = v128.add<T>(s1, madd<T>(v128.load(a1 + i), u, v128.mul<T>(v128.load(a1 + i, 16), v)));
    s2 = v128.add<T>(s2, madd<T>(v128.load(a2 + i), u, v128.mul<T>(v128.load(a2 + i, 16), v)));
    s3 = v128.add<T>(s3, madd<T>(v128.load(a3 + i), u, v128.mul<T>(v128.load(a3 + i, 16), v)));
  }
  let t0 = sumLanes<T>(s0);
  let t1 = sumLanes<T>(s1);
  let t2 = sumLanes<T>(s2);
  let t3 = sumLanes<T>(s3);
  for (; i < bytes; i += sizeof<T>()) {
    const u = <f64>load<T>(x + i);
    t0 += <f64>load<T>(a0 + i) * u;
    t1 += <f64>load<T>(a1 + i) * u;
    t2 += <f64>load<T>(a2 + i) * u;
    t3 += <f64>load<T>(a3 + i) * u;
  }
  store<f64>(SCRATCH, t0);
  store<f64>(SCRATCH, t1, 8);
  store<f64>(SCRATCH, t2, 16);
  store<f64>(SCRATCH, t3, 24);
}

/** y += the combination of four vectors whose coefficients are the doubles at SCRATCH. */
export function axpy4<T>(n: i32, a0: usize, a1: usize, a2: usize, a3: usize, y: usize): void {
  const bytes = <usize>n * sizeof<T>();
  const c0 = v128.splat<T>(<T>load<f64>(SCRATCH));
  const c1 = v128.splat<T>(<T>load<f64>(SCRATCH, 8));
  const c2 = v128.splat<T>(<T>load<f64>(SCRATCH, 16));
  const c3 = v128.splat<T>(<T>load<f64>(SCRATCH, 24));
  let i: usize = 0;
  for (; i + 32 <= bytes; i += 32) {
    let u = madd<T>(v128.load(a0 + i), c0, v128.load(y + i));
    let v = madd<T>(v128.load(a0 + i, 16), c0, v128.load(y + i, 16));
    u = madd<T>(v128.load(a1 + i), c1, u);
    v = madd<T>(v128.load(a1 + i, 16), c1, v);
    u = madd<T>(v128.load(a2 + i), c2, u);
    v = madd<T>(v128.load(a2 + i, 16), c2, v);
    v128.store(y + i, madd<T>(v128.load(a3 + i), c3, u));
    v128.store(y + i, madd<T>(v128.load(a3 + i, 16), c3, v), 16);
  }
  for (; i < bytes; i += sizeof<T>()) {
    const first = load<f64>(SCRATCH) * <f64>load<T>(a0 + i) + load<f64>(SCRATCH, 8) * <f64>load<T>(a1 + i);
    const second = load<f64>(SCRATCH, 16) * <f64>load<T>(a2 + i) + load<f64>(SCRATCH, 24) * <f64>load<T>(a3 + i);
    store<T>(y + i, <T>(<f64>load<T>(y + i) + first + second));
  }
}
