/* The C API of unshear. It is stable: later releases only add functions, values, and fields at the
 * end of the options. docs/embedding.md has the conventions and guarantees. */
#ifndef UNSHEAR_H
#define UNSHEAR_H

#include <stddef.h>

#include "unshear/export.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef enum unshear_status {
  UNSHEAR_OK = 0,
  UNSHEAR_INVALID_ARGUMENT = 1,
  /* A sample that counts as valid is NaN or infinite, or the result overflows. */
  UNSHEAR_NOT_FINITE = 2,
  UNSHEAR_OUT_OF_MEMORY = 3,
  UNSHEAR_INTERNAL_ERROR = 4
} unshear_status;

/* What went wrong in this thread's last call that failed. It is valid until its next such call. */
UNSHEAR_API const char* unshear_last_error(void);
UNSHEAR_API const char* unshear_version(void);

enum { UNSHEAR_FLOAT64 = 0, UNSHEAR_FLOAT32 = 1, UNSHEAR_UINT8 = 2, UNSHEAR_UINT16 = 3 };

/* A 2-D array with contiguous rows that are `row_stride` bytes apart; 0 means without gaps. */
typedef struct unshear_input {
  const void* data;
  int type;
  ptrdiff_t rows, cols, row_stride;
} unshear_input;

/* It must not overlap an input. After an error, its contents are undefined. */
typedef struct unshear_output {
  void* data;
  int type;
  ptrdiff_t rows, cols, row_stride;
} unshear_output;

/* One map of differences, f(r) = phi(r + shear) - phi(r), with the shear in pixels. */
typedef struct unshear_map {
  double shear_x, shear_y;
  /* Optional, and read only while a handle is made. The mask is UINT8, and non-zero at valid
   * samples. The weights are FLOAT32, above 0 and at most 1. */
  unshear_input mask, weights;
} unshear_map;

/* What a frame showed besides the wavefront. */
typedef struct unshear_report {
  /* The parts that nothing ties together. Each has zero mean. */
  ptrdiff_t islands;
  /* The smoothness that least squares used. */
  int order, reweight;
  /* If it had to choose: the rms of the wavefront, and the estimated rms error of its lost
   * harmonics. Otherwise they may be NaN. */
  double rms, harmonic_error;
  /* From UNSHEAR_RESAMPLE: how far the ends of a line differ, relative to the wavefront's height.
   */
  double unevenness;
} unshear_report;

/* In all options, set `size` to the sizeof the struct. Zero is the default of every other field. */

enum {
  UNSHEAR_LEAST_SQUARES = 0,
  UNSHEAR_ORIGIN_SHIFT = 1,
  UNSHEAR_AVERAGE = 2,
  UNSHEAR_RESAMPLE = 3
};

typedef struct unshear_plan_options {
  size_t size;
  ptrdiff_t rows, cols;
  const unshear_map* maps;
  int map_count;
  /* Of the maps and the wavefront: FLOAT64 or FLOAT32. */
  int type;
  int method;
  /* The maps hold phi(r + shear / 2) - phi(r - shear / 2). */
  int centered;
  /* The smoothness: an order from 1 to 8, and rounds of reweighting. Order 0 lets each frame
   * choose. */
  int order, reweight;
  int smooth_extension;
  int threads;
  /* For one map alone: UINT8, non-zero where the wavefront is known to be flat. */
  unshear_input flat;
} unshear_plan_options;

typedef struct unshear_plan unshear_plan;

UNSHEAR_API unshear_status unshear_plan_create(const unshear_plan_options* options,
                                               unshear_plan** plan);
/* Every destroy function accepts NULL, and so does every `report`. */
UNSHEAR_API void unshear_plan_destroy(unshear_plan* plan);
UNSHEAR_API unshear_status unshear_plan_execute(unshear_plan* plan, const unshear_input* maps,
                                                int map_count, unshear_output wavefront,
                                                unshear_report* report);
UNSHEAR_API unshear_status unshear_plan_set_smoothness(unshear_plan* plan, int order, int reweight);
/* Non-zero if a call of unshear_plan_execute that succeeds allocates nothing and takes no lock. */
UNSHEAR_API int unshear_plan_realtime(const unshear_plan* plan);
UNSHEAR_API size_t unshear_plan_nbytes(const unshear_plan* plan);

enum { UNSHEAR_ESTIMATE = 0, UNSHEAR_MEASURE = 1, UNSHEAR_PATIENT = 2 };

typedef struct unshear_sensor_options {
  size_t size;
  double wavelength;
  /* Centred, in pixels along each carrier. */
  double shears[2];
  /* Each as x and y, in cycles per pixel. By default they are found in the reference. */
  double carriers[2][2];
  /* What the camera reads without light. */
  double dark;
  /* The result has rows / downsample rows, and cols / downsample columns. */
  int downsample;
  int order, reweight;
  int threads;
  /* How hard FFTW plans. */
  int effort;
} unshear_sensor_options;

typedef struct unshear_sensor unshear_sensor;

/* A grating sensor. Camera frames may have any type, and results are FLOAT64. */
UNSHEAR_API unshear_status unshear_sensor_create(unshear_input reference,
                                                 const unshear_sensor_options* options,
                                                 unshear_sensor** sensor);
UNSHEAR_API void unshear_sensor_destroy(unshear_sensor* sensor);
/* The optical path difference, in the wavelength's unit. A frame fixes its tilt only up to whole
 * fringes: it gets the least, or if it `follows` the frame before, the nearest to that one's. */
UNSHEAR_API unshear_status unshear_sensor_measure(unshear_sensor* sensor, unshear_input image,
                                                  int follows, unshear_output path,
                                                  unshear_report* report);
UNSHEAR_API unshear_status unshear_sensor_transmission(unshear_sensor* sensor, unshear_input image,
                                                       unshear_output transmission);

/* FFTW's measurements, as text. `length` gets the length of all of it; `text` gets as much as fits
 * in `capacity` bytes with a final zero, and may be NULL if that is 0. */
UNSHEAR_API unshear_status unshear_wisdom_export(char* text, size_t capacity, size_t* length);
UNSHEAR_API unshear_status unshear_wisdom_import(const char* text);

/* `phase` is in radians, FLOAT64 or FLOAT32 like `out`, and NaN where it is missing. `quality` is
 * FLOAT32, higher where the phase is better, and may be NULL. */
UNSHEAR_API unshear_status unshear_unwrap(unshear_input phase, const unshear_input* quality,
                                          unshear_output out);

enum { UNSHEAR_NOLL = 0, UNSHEAR_ANSI = 1, UNSHEAR_FRINGE = 2 };

typedef struct unshear_fitter_options {
  size_t size;
  ptrdiff_t rows, cols;
  /* To fit differences. Without maps, or with one of zero shear, the wavefront itself is fitted. */
  const unshear_map* maps;
  int map_count;
  int centered;
  /* How many, from the piston on; 36 by default. Each has an rms of 1 on the pupil. */
  int terms;
  int ordering;
  /* x, y and radius in pixels. By default it is found from the masks. */
  double pupil[3];
  /* The radius of a central hole, as a fraction of the pupil's. */
  double obscuration;
} unshear_fitter_options;

typedef struct unshear_fitter unshear_fitter;

/* A fitter of Zernike terms. Its arrays are FLOAT64. */
UNSHEAR_API unshear_status unshear_fitter_create(const unshear_fitter_options* options,
                                                 unshear_fitter** fitter);
UNSHEAR_API void unshear_fitter_destroy(unshear_fitter* fitter);
/* Terms that the shears cannot see get NaN. `residual_rms` may be NULL. */
UNSHEAR_API unshear_status unshear_fitter_fit(const unshear_fitter* fitter,
                                              const unshear_input* maps, int map_count,
                                              double* coefficients, int terms,
                                              double* residual_rms);
/* The sum of the terms, and NaN outside the pupil. A coefficient of NaN counts as zero. */
UNSHEAR_API unshear_status unshear_fitter_evaluate(const unshear_fitter* fitter,
                                                   const double* coefficients, int terms,
                                                   unshear_output wavefront);

#ifdef __cplusplus
}
#endif

#endif
