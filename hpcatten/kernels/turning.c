/* The stiffness of many turned crystals: `rotate_stiffness` of `euler_to_matrix`, in one pass and with no BLAS. */
#include <math.h>
#include <stdint.h>

static const int FIRST[6] = {0, 1, 2, 1, 0, 0}, SECOND[6] = {0, 1, 2, 2, 2, 1};

/* turned[n] = M crystals[phase[n]] M', where M is Bond's matrix of the Bunge angles euler[n]. */
void turn(int64_t count, const double (*euler)[3], const int32_t *phase, const double (*crystals)[6][6],
          double (*restrict turned)[6][6]) {
  for (int64_t n = 0; n < count; n++) {
    double c1 = cos(euler[n][0]), c = cos(euler[n][1]), c2 = cos(euler[n][2]);
    double s1 = sin(euler[n][0]), s = sin(euler[n][1]), s2 = sin(euler[n][2]);
    const double r[3][3] = {
        {c1 * c2 - s1 * c * s2, -c1 * s2 - s1 * c * c2, s1 * s},
        {s1 * c2 + c1 * c * s2, c1 * c * c2 - s1 * s2, -c1 * s},
        {s * s2, s * c2, c},
    };
    double bond[6][6], half[6][6]; /* M' and C M' */
#pragma GCC unroll 6
    for (int q = 0; q < 6; q++)
#pragma GCC unroll 6
      for (int p = 0; p < 6; p++) {
        const double *one = r[FIRST[p]], *other = r[SECOND[p]];
        bond[q][p] = one[FIRST[q]] * other[SECOND[q]];
        if (q >= 3) bond[q][p] += one[SECOND[q]] * other[FIRST[q]];
      }
    for (int p = 0; p < 6; p++)
      for (int q = 0; q < 6; q++) {
        half[p][q] = 0;
        for (int k = 0; k < 6; k++) half[p][q] += crystals[phase[n]][p][k] * bond[k][q];
      }
    for (int p = 0; p < 6; p++)
      for (int q = 0; q < 6; q++) {
        turned[n][p][q] = 0;
        for (int k = 0; k < 6; k++) turned[n][p][q] += bond[k][p] * half[k][q];
      }
  }
}
