/* The halos at the sides of a tile, between its columns and the buffers that travel. */
#include <stdint.h>
#include <string.h>

/* A row of the table in simulate/halos.py. The same `runs` of each column lie one after another in `buffer`. */
typedef struct {
  float *fields, *buffer;
  const int64_t *starts; /* (runs): the float of a column at which each begins */
  int64_t runs, run_floats, column_floats;
} side;

/* Fill each side's buffer from the columns low <= i < high. It starts where the sweep ended, in the cache. */
void pack(const side *sides, int count, int low, int high) {
  for (int64_t i = high - 1; i >= low; i--)
    for (int n = 0; n < count; n++) {
      const side at = sides[n];
      const float *column = at.fields + i * at.column_floats;
      float *to = at.buffer + (i - low) * at.runs * at.run_floats;
      if (at.run_floats == 1)
        for (int64_t run = 0; run < at.runs; run++) to[run] = column[at.starts[run]];
      else
        for (int64_t run = 0; run < at.runs; run++)
          memcpy(to + run * at.run_floats, column + at.starts[run], at.run_floats * sizeof(float));
    }
}

/* The reverse. */
void unpack(const side *sides, int count, int low, int high) {
  for (int64_t i = low; i < high; i++)
    for (int n = 0; n < count; n++) {
      const side at = sides[n];
      float *column = at.fields + i * at.column_floats;
      const float *from = at.buffer + (i - low) * at.runs * at.run_floats;
      if (at.run_floats == 1)
        for (int64_t run = 0; run < at.runs; run++) column[at.starts[run]] = from[run];
      else
        for (int64_t run = 0; run < at.runs; run++)
          memcpy(column + at.starts[run], from + run * at.run_floats, at.run_floats * sizeof(float));
    }
}
