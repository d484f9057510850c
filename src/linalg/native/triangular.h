// The wide forms of ../kernels/triangular.ts. They take LANES columns at a time, so x is accessed in whole vectors.
#pragma once
#include "lanes.h"

void forward(int rows, int columns, const double* l, long ld, double* x) {
  int j = 0;
  for (; j + LANES <= columns; j += LANES) {
    const double* block = l + j * ld;
    double solved[LANES];
    UNROLLED for (int k = 0; k < LANES; k++) solved[k] = x[j + k];
    UNROLLED for (int k = 0; k < LANES; k++) {
      x[j + k] = solved[k];
      UNROLLED for (int i = k + 1; i < LANES; i++) solved[i] -= block[j + i + k * ld] * solved[k];
    }
    int i = j + LANES;
    for (; i + LANES <= rows; i += LANES) {
      Doubles rest = load(x + i);
      UNROLLED for (int k = 0; k < LANES; k++) rest -= solved[k] * load(block + i + k * ld);
      store(x + i, rest);
    }
    for (; i < rows; i++) {
      UNROLLED for (int k = 0; k < LANES; k++) x[i] -= solved[k] * block[i + k * ld];
    }
  }
  for (; j < columns; j++) {
    const double solved = x[j];
    int i = j + 1;
    for (; i + LANES <= rows; i += LANES) store(x + i, load(x + i) - solved * load(l + i + j * ld));
    for (; i < rows; i++) x[i] -= solved * l[i + j * ld];
  }
}

void backward(int rows, int columns, const double* l, long ld, double* x) {
  int j = columns;
  while (j % LANES) {
    j--;
    Doubles sum = {};
    int i = j + 1;
    for (; i + LANES <= rows; i += LANES) sum += load(l + i + j * ld) * load(x + i);
    for (; i < rows; i++) x[j] -= l[i + j * ld] * x[i];
    x[j] -= sumLanes<double>(sum);
  }
  const int whole = rows & -LANES;
  for (j -= LANES; j >= 0; j -= LANES) {
    const double* block = l + j * ld;
    Doubles sums[LANES];
    UNROLLED for (int k = 0; k < LANES; k++) sums[k] = Doubles{};
    // From the bottom up, so that the entries of x that were solved last are needed last.
    for (int i = whole - LANES; i > j; i -= LANES) {
      UNROLLED for (int k = 0; k < LANES; k++) sums[k] += load(block + i + k * ld) * load(x + i);
    }
    double solved[LANES];
    UNROLLED for (int k = 0; k < LANES; k++) solved[k] = x[j + k] - sumLanes<double>(sums[k]);
    for (int i = whole; i < rows; i++) {
      UNROLLED for (int k = 0; k < LANES; k++) solved[k] -= block[i + k * ld] * x[i];
    }
    UNROLLED for (int k = LANES - 1; k >= 0; k--) {
      x[j + k] = solved[k];
      UNROLLED for (int i = 0; i < k; i++) solved[i] -= block[j + k + i * ld] * solved[k];
    }
  }
}
