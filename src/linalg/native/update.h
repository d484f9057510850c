// The wide form of `updateFactor` in ../kernels/update.ts, which gives the method.
#pragma once
#include "lanes.h"

constexpr int ROTATIONS_AT_ONCE = 8;

/** Rotates COUNT vectors into column j of L. Returns the smallest factor by which the pivot shrank. */
template <int COUNT> double rotate(int j, double* column, long ld, double& pivot, double* vectors, double* weights) {
  double p[COUNT], s[COUNT];
  double shrink = 1;
  double worst = 1;
  bool touched = false;
  const double start = pivot;
  UNROLLED for (int v = 0; v < COUNT; v++) {
    const double entry = vectors[j + v * ld];
    const double next = pivot + weights[v] * entry * entry;
    if (!(next > 0)) return 0;
    if (next < pivot) worst = min(worst, next / pivot);
    p[v] = -entry * shrink;
    s[v] = weights[v] * entry / start;
    const double inverse = 1 / next;
    shrink = start * inverse;
    weights[v] *= pivot * inverse;
    pivot = next;
    touched |= entry != 0;
  }
  if (!touched) return 1;
  for (int i = (j + 1) & -LANES; i < ld; i += LANES) {
    Doubles l = load(column + i);
    if (i <= j) l = clearFirst(j + 1 - i, l);
    UNROLLED for (int v = 0; v < COUNT; v++) {
      Doubles w = load(vectors + i + v * ld);
      if (i <= j) w = clearFirst(j + 1 - i, w);
      store(vectors + i + v * ld, w + p[v] * l);
      l += s[v] * w;
    }
    store(column + i, shrink * l);
  }
  return worst;
}

double updateFactor(int n, double* l, long ld, double* d, int count, double* vectors, double* weights) {
  static constexpr decltype(&rotate<1>) BY_COUNT[] = {rotate<1>, rotate<2>, rotate<3>, rotate<4>,
                                                      rotate<5>, rotate<6>, rotate<7>, rotate<8>};
  double worst = 1;
  for (int j = 0; j < n && worst > 0; j++) {
    for (int first = 0; first < count; first += ROTATIONS_AT_ONCE) {
      const auto rotateGroup = BY_COUNT[min(ROTATIONS_AT_ONCE, count - first) - 1];
      worst = min(worst, rotateGroup(j, l + j * ld, ld, d[j], vectors + first * ld, weights + first));
    }
  }
  return worst;
}
