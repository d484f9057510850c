// The wide form of `sweepDense` in ../kernels/rows.ts. Rows, `x` and `out` are padded with zeros to whole vectors.
#pragma once
#include "lanes.h"

enum { MULTIPLY, TRANSPOSE, NORMAL };

constexpr int ROWS_AT_ONCE = 4;

template <typename T>
void sweepDense(int mode, int count, int width, const int* starts, const int* indexStarts, const T* values, const T* x,
                double* products, const double* first, const double* second, T* out) {
  for (int next = 0;;) {
    int rows[ROWS_AT_ONCE];
    int live = 0;
    for (; next < count && live < ROWS_AT_ONCE; next++)
      if (indexStarts[next + 1] == indexStarts[next]) rows[live++] = next;
    if (live == 0) return;
    const T* a[ROWS_AT_ONCE];
    Vector<T> sums[ROWS_AT_ONCE];
    UNROLLED for (int k = 0; k < ROWS_AT_ONCE; k++) {
      a[k] = values + starts[rows[k < live ? k : 0]];
      sums[k] = Vector<T>{};
    }
    for (int j = 0; j < width && mode != TRANSPOSE; j += LANES_OF<T>) {
      UNROLLED for (int k = 0; k < ROWS_AT_ONCE; k++) sums[k] += load(a[k] + j) * load(x + j);
    }
    T factors[ROWS_AT_ONCE] = {};
    UNROLLED for (int k = 0; k < ROWS_AT_ONCE; k++) {
      if (k >= live) break;
      const int row = rows[k];
      const double product = sumLanes<T>(sums[k]);
      if (mode != TRANSPOSE) products[row] = product;
      if (mode == TRANSPOSE) factors[k] = first[row];
      else if (mode == NORMAL) factors[k] = first[row] * product;
      else if (mode != MULTIPLY) factors[k] = 1 / (first[row] - product) - 1 / (product - second[row]);
    }
    // While these rows are read again from the cache, the next ones are fetched.
    const T* ahead = values + starts[next];
    for (int j = 0; j < width && mode != MULTIPLY; j += LANES_OF<T>) {
      Vector<T> sum = load(out + j);
      UNROLLED for (int k = 0; k < ROWS_AT_ONCE; k++) {
        __builtin_prefetch(ahead + ROWS_AT_ONCE * j + k * LANES_OF<T>, 0, 2);
        sum += factors[k] * load(a[k] + j);
      }
      store(out + j, sum);
    }
  }
}
