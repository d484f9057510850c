// The widest vector of the instruction set that this file is compiled for.
#pragma once

#ifdef __AVX512F__
constexpr int VECTOR_BYTES = 64;
#else
constexpr int VECTOR_BYTES = 32;
#endif

template <typename T> struct VectorOf {
  typedef T type __attribute__((vector_size(VECTOR_BYTES)));
};
template <typename T> using Vector = typename VectorOf<T>::type;
template <typename T> constexpr int LANES_OF = VECTOR_BYTES / sizeof(T);

using Doubles = Vector<double>;
constexpr int LANES = LANES_OF<double>;

template <typename T> inline Vector<T> load(const T* from) {
  Vector<T> v;
  __builtin_memcpy(&v, from, sizeof v);
  return v;
}

template <typename T> inline void store(T* to, Vector<T> v) { __builtin_memcpy(to, &v, sizeof v); }

/** Adds the upper half of a vector to its lower half, until one number is left. */
template <typename T, int BYTES = VECTOR_BYTES, typename Whole> inline T sumLanes(Whole v) {
  if constexpr (BYTES == 2 * sizeof(T)) return v[0] + v[1];
  else {
    typedef T Half __attribute__((vector_size(BYTES / 2)));
    Half halves[2];
    __builtin_memcpy(halves, &v, BYTES);
    return sumLanes<T, BYTES / 2>(halves[0] + halves[1]);
  }
}

/** Zeros in the first `count` lanes, whatever they held. */
inline Doubles clearFirst(int count, Doubles v) {
  static constexpr double PLACES[] = {0, 1, 2, 3, 4, 5, 6, 7};
  return load(PLACES) < double(count) ? Doubles{} : v;
}

template <typename T> constexpr T min(T a, T b) { return a < b ? a : b; }
template <typename T> constexpr T max(T a, T b) { return a > b ? a : b; }
constexpr int roundUp(int count, int multiple) { return (count + multiple - 1) / multiple * multiple; }

// Arrays of vectors stay in registers only if every loop over them is unrolled.
#define UNROLLED _Pragma("GCC unroll 8")
