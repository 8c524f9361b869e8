/* The halos at the sides of a tile, between its columns and the buffers that travel. */
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

/* A row of the table in simulate/halos.py. The same `runs` of each column lie one after another in `buffer`. */
typedef struct {
  float *fields, *buffer;
  const int64_t *starts; /* (runs): the float of a column at which each begins */
  int64_t runs, run_floats, column_floats;
} side;

enum { FOUR = 4 }; /* a run is one float, or a multiple of the narrowest vector */

/* Copy one column's runs to the buffer, or back. It fetches the same runs of the column `next` columns on. */
static inline void copy(side at, int64_t column, int64_t row, int64_t next, bool packing) {
  float *fields = at.fields + column * at.column_floats, *buffer = at.buffer + row * at.runs * at.run_floats;
  next *= at.column_floats;
  if (at.run_floats == 1)
    for (int64_t run = 0; run < at.runs; run++) {
      float *node = fields + at.starts[run];
      __builtin_prefetch(node + next);
      *(packing ? buffer + run : node) = *(packing ? node : buffer + run);
    }
  else
    for (int64_t run = 0; run < at.runs; run++)
      for (int64_t done = 0; done < at.run_floats; done += FOUR, buffer += FOUR) {
        float *node = fields + at.starts[run] + done;
        __builtin_prefetch(node + next);
        memcpy(packing ? buffer : node, packing ? node : buffer, FOUR * sizeof(float));
      }
}

/* Fill each side's buffer from the columns low <= i < high. It starts where the sweep ended, in the cache. */
void pack(const side *sides, int count, int low, int high) {
  for (int64_t i = high - 1; i >= low; i--)
    for (int n = 0; n < count; n++) copy(sides[n], i, i - low, -1, true);
}

/* The reverse. */
void unpack(const side *sides, int count, int low, int high) {
  for (int64_t i = low; i < high; i++)
    for (int n = 0; n < count; n++) copy(sides[n], i, i - low, 1, false);
}
