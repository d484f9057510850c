/** Bytes 0 to 1023 hold the results of `dot4` and the coefficients of `updateFactor`. */
export const SCRATCH: usize = 64;

/** a·b + c, in one rounding where the runtime has relaxed SIMD. */
export function madd<T>(a: v128, b: v128, c: v128): v128 {
  if (ASC_FEATURE_RELAXED_SIMD) return v128.relaxed_madd<T>(a, b, c);
  return v128.add<T>(v128.mul<T>(a, b), c);
}

export function sumLanes<T>(v: v128): f64 {
  if (sizeof<T>() === 8) return f64x2.extract_lane(v, 0) + f64x2.extract_lane(v, 1);
  const low = f32x4.extract_lane(v, 0) + f32x4.extract_lane(v, 1);
  return <f64>(low + f32x4.extract_lane(v, 2) + f32x4.extract_lane(v, 3));
}

/** The address of element `index` of a double array. */
export function at(base: usize, index: i32): usize {
  return base + ((<usize>index) << 3);
}

export function get(base: usize, index: i32): f64 {
  return load<f64>(base + ((<usize>index) << 3));
}

export function set(base: usize, index: i32, value: f64): void {
  store<f64>(base + ((<usize>index) << 3), value);
}

export function getInt(base: usize, index: i32): i32 {
  return load<i32>(base + ((<usize>index) << 2));
}

export function setInt(base: usize, index: i32, value: i32): void {
  store<i32>(base + ((<usize>index) << 2), value);
}
