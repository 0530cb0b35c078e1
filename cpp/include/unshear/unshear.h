/* The C API of unshear. It is stable: later releases only add functions, values, and fields at the
 * end of options, maps and reports. docs/embedding.md has the conventions and guarantees. */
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

enum {
  UNSHEAR_FLOAT64 = 0,
  UNSHEAR_FLOAT32 = 1,
  UNSHEAR_UINT8 = 2,
  UNSHEAR_UINT16 = 3,
  UNSHEAR_UINT32 = 4,
  UNSHEAR_INT16 = 5,
  UNSHEAR_INT32 = 6,
  UNSHEAR_INT64 = 7
};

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
   * samples. The weights are FLOAT32 or FLOAT64. Only their ratios matter, and zero and NaN mark
   * missing samples. */
  unshear_input mask, weights;
} unshear_map;

/* What may be doubtful about a result. */
enum {
  UNSHEAR_ISLANDS = 1,
  UNSHEAR_UNEVEN_BACKGROUND = 2,
  UNSHEAR_LOST_HARMONICS = 4,
  UNSHEAR_LARGE_RESIDUAL = 8,
  UNSHEAR_SATURATED = 16,
  UNSHEAR_TOO_STEEP = 32,
  UNSHEAR_DOUBTFUL_CARRIER = 64,
  UNSHEAR_ALIASED_HARMONIC = 128,
  UNSHEAR_UNCONVERGED = 256,
  UNSHEAR_WRONG_PERIOD = 512,
  UNSHEAR_DOUBTFUL_SHEAR = 1024,
  UNSHEAR_DOUBTFUL_FRINGES = 2048,
  UNSHEAR_DOUBTFUL_PAIR = 4096,
  UNSHEAR_WRONG_STEPS = 8192,
  UNSHEAR_NONLINEAR = 16384,
  UNSHEAR_UNDERSAMPLED = 32768,
  UNSHEAR_CUT_OBJECT = 65536
};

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
  /* From a diagnosis: the weighted rms of the maps less the wavefront's differences. Otherwise NaN.
   */
  double residual_rms;
  /* The flags above that apply, and a line for each that says why and what to do. */
  size_t flags;
  char warnings[1024];
  /* The whole estimated rms error of the wavefront, and the part that noise causes; and the noise's
   * standard deviation on the samples with the greatest weight. NaN where they are unknown. */
  double error_rms, noise_error, noise;
  /* Non-zero if the noise was filtered; and how many samples were set aside. */
  ptrdiff_t filtered, outliers;
} unshear_report;

/* In all options, set `size` to the sizeof the struct. Zero is the default of every other field.
 *
 * A function whose name ends in _sized takes the size of its caller's unshear_map or unshear_report
 * last. Call it by the name without that ending, which the end of this header defines. */

enum { UNSHEAR_ESTIMATE = 0, UNSHEAR_MEASURE = 1, UNSHEAR_PATIENT = 2 };
enum { UNSHEAR_FFT_AUTO = 0, UNSHEAR_FFT_FFTW = 1, UNSHEAR_FFT_LANES = 2 };

enum {
  UNSHEAR_LEAST_SQUARES = 0,
  UNSHEAR_ORIGIN_SHIFT = 1,
  UNSHEAR_AVERAGE = 2,
  UNSHEAR_RESAMPLE = 3
};

enum { UNSHEAR_NO_FILTER = -1 };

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
  /* NaN marks a missing sample, as the masks do. The plan then looks through every frame, and
   * prepares again when the valid samples have changed. It is never real-time. */
  int find_nan;
  /* For the spectral methods: what takes their transforms, and how hard FFTW plans. */
  int fft, effort;
  /* Each row is a 1-D problem of its own. Only the spectral methods take more than one. */
  int separate_rows;
  /* The maps' standard deviation, which least squares then filters at any order. By default order 0
   * measures it, and a fixed order gets the exact fit. So does UNSHEAR_NO_FILTER. */
  double noise;
  /* Instead of `flat`: each frame's flat region is looked for. */
  ptrdiff_t find_flat;
} unshear_plan_options;

typedef struct unshear_plan unshear_plan;

UNSHEAR_API unshear_status unshear_plan_create_sized(const unshear_plan_options* options,
                                                     unshear_plan** plan, size_t map_size);
/* Every destroy function accepts NULL, and so does every `report`. */
UNSHEAR_API void unshear_plan_destroy(unshear_plan* plan);
UNSHEAR_API unshear_status unshear_plan_execute_sized(unshear_plan* plan, const unshear_input* maps,
                                                      int map_count, unshear_output wavefront,
                                                      unshear_report* report, size_t report_size);
/* The same with an estimate of the error and the residual, whose likely cause is named if it is
 * large. `residuals` gets each map less the wavefront's differences, and may be NULL. */
UNSHEAR_API unshear_status unshear_plan_diagnose_sized(unshear_plan* plan,
                                                       const unshear_input* maps, int map_count,
                                                       unshear_output wavefront,
                                                       const unshear_output* residuals,
                                                       unshear_report* report, size_t report_size);
/* The same, but each of `outliers` is UINT8, and gets ones at the samples that were set aside. */
UNSHEAR_API unshear_status unshear_plan_find_outliers_sized(
    unshear_plan* plan, const unshear_input* maps, int map_count, unshear_output wavefront,
    const unshear_output* outliers, unshear_report* report, size_t report_size);
/* Lets this frame choose the smoothness and the noise filter, and keeps both for later frames. */
UNSHEAR_API unshear_status unshear_plan_choose_smoothness_sized(
    unshear_plan* plan, const unshear_input* maps, int map_count, unshear_output wavefront,
    unshear_report* report, size_t report_size);
UNSHEAR_API unshear_status unshear_plan_set_smoothness(unshear_plan* plan, int order, int reweight);
/* Non-zero if a call of unshear_plan_execute that succeeds allocates nothing and takes no lock. */
UNSHEAR_API int unshear_plan_realtime(const unshear_plan* plan);
UNSHEAR_API size_t unshear_plan_nbytes(const unshear_plan* plan);
/* How it solves, in words. `length` gets the length of all the text; `text` gets as much as fits in
 * `capacity` bytes with a final zero, and may be NULL if that is 0. */
UNSHEAR_API unshear_status unshear_plan_route(const unshear_plan* plan, char* text, size_t capacity,
                                              size_t* length);

/* Camera frames may have any type. `carriers` gets `count`, 1 or 2, as x and y in cycles per pixel.
 */
UNSHEAR_API unshear_status unshear_find_carriers(unshear_input image, int count,
                                                 double (*carriers)[2]);
/* The mean of `count` frames, such as those of a reference. It is FLOAT64 or FLOAT32, and NaN where
 * one of them is missing. */
UNSHEAR_API unshear_status unshear_average_frames(const unshear_input* frames, int count,
                                                  unshear_output mean);

typedef struct unshear_demodulator_options {
  size_t size;
  /* x and y in cycles per pixel. By default it is found in the reference. */
  double carrier[2];
  /* Optional: UINT8, non-zero where the camera's pixels are valid. */
  unshear_input mask;
  /* The reference's phase is not subtracted, so that any frame will do for it. */
  int absolute;
  int effort;
} unshear_demodulator_options;

typedef struct unshear_demodulator unshear_demodulator;

/* Takeda's method, for frames a + b cos(2 pi c.r + psi). */
UNSHEAR_API unshear_status unshear_demodulator_create(unshear_input reference,
                                                      const unshear_demodulator_options* options,
                                                      unshear_demodulator** demodulator);
UNSHEAR_API void unshear_demodulator_destroy(unshear_demodulator* demodulator);
/* a, b and psi are FLOAT64, and NaN where a pixel is missing. `valid` is UINT8, 1 where frame and
 * reference have fringes, and may be NULL. */
UNSHEAR_API unshear_status unshear_demodulator_execute_sized(
    unshear_demodulator* demodulator, unshear_input image, unshear_output background,
    unshear_output amplitude, unshear_output phase, const unshear_output* valid,
    unshear_report* report, size_t report_size);

typedef struct unshear_sensor_options {
  size_t size;
  double wavelength;
  /* Centred, in pixels along each carrier. */
  double shears[2];
  /* Each as x and y, in cycles per pixel. By default they are found in the reference. A line
   * grating has only the first. */
  double carriers[2][2];
  /* What the camera reads without light. */
  double dark;
  /* The result has rows / downsample rows, and cols / downsample columns. */
  int downsample;
  int order, reweight;
  int threads;
  /* How hard FFTW plans. */
  int effort;
  /* Never read: older programs have padding here. */
  int unused;
  /* Optional: UINT8, non-zero where the camera's pixels are valid. */
  unshear_input mask;
  /* The level at which the camera clips. By default it is guessed for integer frames. */
  double saturation;
  /* Instead of the shears, in the wavelength's unit: from grating to camera, and between pixels. */
  double distance, pixel_size;
  /* The fringes' period at the grating, for a beam that is not collimated; and the magnification of
   * a lens before the camera. */
  double pitch, relay;
  /* Optional: what each pixel reads in the dark, on top of `dark`. */
  unshear_input dark_frame;
  /* There is no reference: the frame in its place only shows the grating. Wavefronts are relative
   * to a collimated beam, whose fringes have this period in pixels. By default that follows from
   * the pitch, or else is the frame's own mean period. */
  int absolute;
  double period;
} unshear_sensor_options;

/* What a sensor can tell of a frame. Maps without data are left out, and those in pairs are for the
 * two carriers. */
typedef struct unshear_measurement {
  size_t size;
  unshear_output wavefront;
  /* The mean intensity, and the fringes' visibility, relative to the reference. */
  unshear_output transmission, dark_field[2];
  /* The measured differences of the wavefront, and those less the result's own. */
  unshear_output differences[2], residuals[2];
  /* UINT8: 1 where the wavefront is not NaN. */
  unshear_output valid;
} unshear_measurement;

/* What a sensor found in its reference. */
typedef struct unshear_sensor_info {
  size_t size;
  int carrier_count;
  /* Non-zero if a frame allocates nothing and takes no lock, whatever its pupil. The first FLOAT64
   * frame does if the reference had another type. */
  int realtime;
  /* Each as x and y: in cycles per pixel, and centred in pixels. */
  double carriers[2][2], shears[2][2];
  /* Between the result's pixels, at the grating. Zero if it is unknown. */
  double pixel_size;
  size_t nbytes;
} unshear_sensor_info;

typedef struct unshear_sensor unshear_sensor;

/* A grating sensor. Camera frames may have any type, and results are FLOAT64 or FLOAT32. */
UNSHEAR_API unshear_status unshear_sensor_create(unshear_input reference,
                                                 const unshear_sensor_options* options,
                                                 unshear_sensor** sensor);
UNSHEAR_API void unshear_sensor_destroy(unshear_sensor* sensor);
/* The optical path difference, in the wavelength's unit. A frame fixes its tilt only up to whole
 * fringes: it gets the least, or if it `follows` the frame before, the nearest to that one's. */
UNSHEAR_API unshear_status unshear_sensor_measure_sized(unshear_sensor* sensor, unshear_input image,
                                                        int follows, unshear_output path,
                                                        unshear_report* report, size_t report_size);
/* The same, and for each carrier the measured difference less that of the result. */
UNSHEAR_API unshear_status unshear_sensor_diagnose_sized(
    unshear_sensor* sensor, unshear_input image, int follows, unshear_output path,
    const unshear_output* residuals, unshear_report* report, size_t report_size);
UNSHEAR_API unshear_status unshear_sensor_transmission(unshear_sensor* sensor, unshear_input image,
                                                       unshear_output transmission);
/* Any of the maps, from one pass. */
UNSHEAR_API unshear_status unshear_sensor_measure_all_sized(unshear_sensor* sensor,
                                                            unshear_input image, int follows,
                                                            const unshear_measurement* maps,
                                                            unshear_report* report,
                                                            size_t report_size);
/* Set the size in `info` first. `report` gets what is doubtful about the reference. */
UNSHEAR_API unshear_status unshear_sensor_describe_sized(const unshear_sensor* sensor,
                                                         unshear_sensor_info* info,
                                                         unshear_report* report,
                                                         size_t report_size);

enum { UNSHEAR_PAIR_UNSAID = 0, UNSHEAR_PAIR_MIRRORED = 1, UNSHEAR_PAIR_TURNED = 2 };

typedef struct unshear_plate_options {
  size_t size;
  /* In one unit of length. The pixel size is that in the plane of the beam. */
  double wavelength, pixel_size;
  /* In pixels. Or instead the plate's thickness, its index, and the angle of incidence in radians,
   * which is pi / 4 by default. */
  double shear, thickness, index, angle;
  /* Of the first frame's shear, in radians from x toward y. */
  double direction;
  /* For the first frame and the second, each optional: the wedge's carrier as x and y in cycles per
   * pixel, and a frame of a collimated beam. */
  double carriers[2][2];
  unshear_input references[2];
  /* Optional, and UINT8: non-zero where the camera's pixels are valid. */
  unshear_input mask;
  /* The shear's length and direction are read from the reference, or else from each frame. */
  int find_shear, find_direction;
  /* Whether the whole plate is turned by 90 degrees for the second frame, or its shear and wedge
   * are mirrored in the diagonal. Unsaid is mirrored, with a warning if the frames seem turned. */
  int pair;
  /* As in a plan's options. */
  int order, reweight, threads;
} unshear_plate_options;

/* What one frame of a shear plate tells. */
typedef struct unshear_plate_reading {
  size_t size;
  /* Set these too. They are optional and FLOAT64: the difference, and the fringes' whole phase in
   * radians, both NaN outside the overlap. */
  unshear_output difference, phase;
  /* 1 / the radius along the shear; the sag that it gives at the beam's edge, in waves; and their
   * standard deviations. */
  double curvature, curvature_error, defocus, defocus_error;
  /* The peak to valley of all that the frame can see, plus two standard deviations, in waves. */
  double flatness;
  /* With x along the shear: defocus, astigmatism at 45 degrees, coma x, coma y, trefoil at 0
   * degrees and spherical. Each is an rms, and NaN if it is not seen. */
  double zernike[6];
  /* In pixels: x and y; and x, y and radius. */
  double shear[2], beam[3];
  /* How many cross the overlap. */
  double fringes;
} unshear_plate_reading;

typedef struct unshear_plate unshear_plate;

/* A shear plate. Frames may have any type. Calls may come from several threads at once, and their
 * reports also have what is doubtful about the references. */
UNSHEAR_API unshear_status unshear_plate_create(const unshear_plate_options* options,
                                                unshear_plate** plate);
UNSHEAR_API void unshear_plate_destroy(unshear_plate* plate);
/* `which` is 0 for the first frame of a pair, and 1 for the second. */
UNSHEAR_API unshear_status unshear_plate_read_sized(const unshear_plate* plate, unshear_input image,
                                                    int which, unshear_plate_reading* reading,
                                                    unshear_report* report, size_t report_size);
/* The wavefront, FLOAT64 and without tilt, from a pair of frames or from the first alone. */
UNSHEAR_API unshear_status unshear_plate_measure_sized(const unshear_plate* plate,
                                                       const unshear_input* images, int count,
                                                       unshear_output wavefront,
                                                       unshear_report* report, size_t report_size);
/* Which channel of a colour photograph has the best fringes. */
UNSHEAR_API unshear_status unshear_best_channel(const unshear_input* channels, int count,
                                                int* best);

/* Frames that are a + b cos(psi + steps[k]). */
typedef struct unshear_steps {
  size_t size;
  /* `count` frames, and as many without the object, or NULL. */
  const unshear_input *frames, *reference;
  /* In radians, or NULL for one turn in equal steps. */
  const double* steps;
  int count;
  /* Non-zero to find the steps, and the lamp's flicker, from the frames. */
  int estimate;
  /* Optional, and UINT8: non-zero where the camera's pixels are valid. */
  unshear_input mask;
} unshear_steps;

/* The maps are FLOAT64, and `valid` is UINT8. `found` gets the steps. Those two may be NULL. */
UNSHEAR_API unshear_status unshear_phase_steps_sized(const unshear_steps* stack,
                                                     unshear_output background,
                                                     unshear_output amplitude, unshear_output phase,
                                                     const unshear_output* valid, double* found,
                                                     unshear_report* report, size_t report_size);

/* A Talbot or Talbot-Lau interferometer whose grating is stepped. */
typedef struct unshear_scan_options {
  size_t size;
  /* For each direction, with a reference. The second may be NULL. Both take the first one's steps
   * and mask. */
  const unshear_steps* scans[2];
  /* Of each, in radians from x toward y. If both are zero, they are x and y. */
  double directions[2];
  double wavelength;
  /* In pixels. Or instead, in the wavelength's unit: from grating to analyser, the fringes' period
   * at the grating, and the size of a pixel at the object. */
  double shear, distance, pitch, pixel_size;
  /* What the camera reads in the dark: a level, and on top of it an optional frame. */
  double dark;
  unshear_input dark_frame;
  /* As in a plan's options. */
  unshear_input flat;
  int find_flat, order, reweight, threads;
} unshear_scan_options;

/* The maps are FLOAT64, and those in pairs are for the two scans. */
UNSHEAR_API unshear_status unshear_measure_scans_sized(const unshear_scan_options* options,
                                                       const unshear_measurement* maps,
                                                       unshear_report* report, size_t report_size);

/* `out` is the wavefront less the plane that fits its background best, and may be the wavefront.
 * Both are FLOAT64 or FLOAT32. `background` is UINT8, and NULL means everywhere. To `find` it, the
 * flat part of that is looked for. */
UNSHEAR_API unshear_status unshear_level(unshear_input wavefront, const unshear_input* background,
                                         int find, unshear_output out);

/* A wavefront, which is a delay, and optionally its intensity: FLOAT64 or FLOAT32, and NaN outside
 * the pupil. All lengths have one unit. metrics.hpp has the details of these functions. */
typedef struct unshear_beam {
  size_t size;
  unshear_input wavefront, intensity;
  /* Non-zero for the image at the best focus, and not in the far field. */
  ptrdiff_t refocus;
  double wavelength, pixel_size;
} unshear_beam;

/* Set `size`. W = r^2 / (2 radius), and a focal length is minus the radius. */
typedef struct unshear_curvature {
  size_t size;
  double radius, radius_x, radius_y, principal[2], axis, residual_rms;
} unshear_curvature;

UNSHEAR_API unshear_status unshear_beam_curvature(const unshear_beam* beam,
                                                  unshear_curvature* found);
UNSHEAR_API unshear_status unshear_beam_strehl_sized(const unshear_beam* beam, double* strehl,
                                                     unshear_report* report, size_t report_size);
/* `psf` is FLOAT64, and no smaller than the wavefront. Its n samples along an axis are
 * wavelength / (n * pixel_size) radians apart. */
UNSHEAR_API unshear_status unshear_beam_psf_sized(const unshear_beam* beam, unshear_output psf,
                                                  unshear_report* report, size_t report_size);

/* `index_step` is the object's index less its surroundings': -delta in X-rays. `background` and
 * `find` are as in unshear_level, but without either the thinnest pixel is zero. */
UNSHEAR_API unshear_status unshear_thickness(unshear_input wavefront, double index_step,
                                             const unshear_input* background, int find,
                                             unshear_output out);
/* `region` and `background` are UINT8. If NULL, the first is the frame, and the second is found. In
 * m^3, the volume over UNSHEAR_REFRACTIVE_INCREMENT is a cell's dry mass in kg. */
UNSHEAR_API unshear_status unshear_optical_volume_sized(unshear_input wavefront, double pixel_size,
                                                        const unshear_input* region,
                                                        const unshear_input* background,
                                                        double* volume, unshear_report* report,
                                                        size_t report_size);
#define UNSHEAR_REFRACTIVE_INCREMENT 1.8e-4

/* FFTW's measurements, as text. The arguments are those of unshear_plan_route. */
UNSHEAR_API unshear_status unshear_wisdom_export(char* text, size_t capacity, size_t* length);
UNSHEAR_API unshear_status unshear_wisdom_import(const char* text);

/* `phase` is in radians, FLOAT64 or FLOAT32 like `out`, and NaN where it is missing. `quality` is
 * FLOAT32, higher where the phase is better, and may be NULL. */
UNSHEAR_API unshear_status unshear_unwrap(unshear_input phase, const unshear_input* quality,
                                          unshear_output out);

/* The same for any `period`, where 0 means 2 pi. Each island comes nearest to the `previous`
 * result, unless that is NULL. */
UNSHEAR_API unshear_status unshear_unwrap_frame_sized(unshear_input phase,
                                                      const unshear_input* quality, double period,
                                                      const unshear_input* previous,
                                                      unshear_output out, unshear_report* report,
                                                      size_t report_size);

/* The same for frames of one shape, without an allocation. */
typedef struct unshear_unwrapper unshear_unwrapper;
UNSHEAR_API unshear_status unshear_unwrapper_create(ptrdiff_t rows, ptrdiff_t cols,
                                                    unshear_unwrapper** unwrapper);
UNSHEAR_API void unshear_unwrapper_destroy(unshear_unwrapper* unwrapper);
UNSHEAR_API unshear_status unshear_unwrapper_execute_sized(
    unshear_unwrapper* unwrapper, unshear_input phase, const unshear_input* quality, double period,
    const unshear_input* previous, unshear_output out, unshear_report* report, size_t report_size);

/* Where slope [j, i] is measured: at pixel [j, i], or halfway to [j + 1, i + 1]. Hudgin's geometry
 * is a plan with shears of one pixel. */
enum { UNSHEAR_SOUTHWELL = 0, UNSHEAR_FRIED = 1 };

typedef struct unshear_integrator_options {
  size_t size;
  ptrdiff_t rows, cols;
  /* FLOAT64 or FLOAT32, of the slopes and the wavefront. */
  int type, geometry;
  /* Optional: UINT8, non-zero where the slopes along x and along y are valid. */
  unshear_input masks[2];
} unshear_integrator_options;

/* It integrates true slopes, per pixel. A frame allocates nothing and takes no lock. */
typedef struct unshear_integrator unshear_integrator;
UNSHEAR_API unshear_status unshear_integrator_create(const unshear_integrator_options* options,
                                                     unshear_integrator** integrator);
UNSHEAR_API void unshear_integrator_destroy(unshear_integrator* integrator);
UNSHEAR_API unshear_status unshear_integrator_execute_sized(unshear_integrator* integrator,
                                                            unshear_input gx, unshear_input gy,
                                                            unshear_output wavefront,
                                                            unshear_report* report,
                                                            size_t report_size);

/* The last has the terms of a rectangle: products of Legendre polynomials, by their total degree.
 */
enum { UNSHEAR_NOLL = 0, UNSHEAR_ANSI = 1, UNSHEAR_FRINGE = 2, UNSHEAR_LEGENDRE = 3 };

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
  /* Optional: one frame's maps, or its wavefront. Their NaN mark missing samples. So does a
   * wavefront's surround of zeros, unless it has a mask or a pupil. */
  const unshear_input* nan_from;
  /* Of a rectangular pupil, whose radius is half its width. */
  double half_height;
} unshear_fitter_options;

typedef struct unshear_fitter unshear_fitter;

/* A fitter of Zernike terms. Its arrays are FLOAT64. */
UNSHEAR_API unshear_status unshear_fitter_create_sized(const unshear_fitter_options* options,
                                                       unshear_fitter** fitter, size_t map_size);
UNSHEAR_API void unshear_fitter_destroy(unshear_fitter* fitter);
/* Terms that the shears cannot see get NaN. `residual_rms` may be NULL. */
UNSHEAR_API unshear_status unshear_fitter_fit(const unshear_fitter* fitter,
                                              const unshear_input* maps, int map_count,
                                              double* coefficients, int terms,
                                              double* residual_rms);
/* Of the coefficients of a fit with this residual, if its noise is independent from sample to
 * sample. */
UNSHEAR_API unshear_status unshear_fitter_standard_errors(const unshear_fitter* fitter,
                                                          double residual_rms, double* errors,
                                                          int terms);
/* The sum of the terms, and NaN outside the pupil. A coefficient of NaN counts as zero. */
UNSHEAR_API unshear_status unshear_fitter_evaluate(const unshear_fitter* fitter,
                                                   const double* coefficients, int terms,
                                                   unshear_output wavefront);
/* UINT8: 1 at the pixels that a sample tells of, where that sum is no extrapolation. */
UNSHEAR_API unshear_status unshear_fitter_coverage(const unshear_fitter* fitter,
                                                   unshear_output covered);

/* The library also exports the first four of these names, for the structs of its first release. */
#ifndef UNSHEAR_NO_INLINE
static __inline unshear_status unshear_plan_create(const unshear_plan_options* options,
                                                   unshear_plan** plan) {
  return unshear_plan_create_sized(options, plan, sizeof(unshear_map));
}
static __inline unshear_status unshear_plan_execute(unshear_plan* plan, const unshear_input* maps,
                                                    int map_count, unshear_output wavefront,
                                                    unshear_report* report) {
  return unshear_plan_execute_sized(plan, maps, map_count, wavefront, report,
                                    sizeof(unshear_report));
}
static __inline unshear_status unshear_sensor_measure(unshear_sensor* sensor, unshear_input image,
                                                      int follows, unshear_output path,
                                                      unshear_report* report) {
  return unshear_sensor_measure_sized(sensor, image, follows, path, report, sizeof(unshear_report));
}
static __inline unshear_status unshear_fitter_create(const unshear_fitter_options* options,
                                                     unshear_fitter** fitter) {
  return unshear_fitter_create_sized(options, fitter, sizeof(unshear_map));
}
static __inline unshear_status unshear_plan_diagnose(unshear_plan* plan, const unshear_input* maps,
                                                     int map_count, unshear_output wavefront,
                                                     const unshear_output* residuals,
                                                     unshear_report* report) {
  return unshear_plan_diagnose_sized(plan, maps, map_count, wavefront, residuals, report,
                                     sizeof(unshear_report));
}
static __inline unshear_status unshear_demodulator_execute(
    unshear_demodulator* demodulator, unshear_input image, unshear_output background,
    unshear_output amplitude, unshear_output phase, const unshear_output* valid,
    unshear_report* report) {
  return unshear_demodulator_execute_sized(demodulator, image, background, amplitude, phase, valid,
                                           report, sizeof(unshear_report));
}
static __inline unshear_status unshear_sensor_diagnose(unshear_sensor* sensor, unshear_input image,
                                                       int follows, unshear_output path,
                                                       const unshear_output* residuals,
                                                       unshear_report* report) {
  return unshear_sensor_diagnose_sized(sensor, image, follows, path, residuals, report,
                                       sizeof(unshear_report));
}
static __inline unshear_status unshear_sensor_measure_all(unshear_sensor* sensor,
                                                          unshear_input image, int follows,
                                                          const unshear_measurement* maps,
                                                          unshear_report* report) {
  return unshear_sensor_measure_all_sized(sensor, image, follows, maps, report,
                                          sizeof(unshear_report));
}
static __inline unshear_status unshear_plan_find_outliers(unshear_plan* plan,
                                                          const unshear_input* maps, int map_count,
                                                          unshear_output wavefront,
                                                          const unshear_output* outliers,
                                                          unshear_report* report) {
  return unshear_plan_find_outliers_sized(plan, maps, map_count, wavefront, outliers, report,
                                          sizeof(unshear_report));
}
static __inline unshear_status unshear_plan_choose_smoothness(unshear_plan* plan,
                                                              const unshear_input* maps,
                                                              int map_count,
                                                              unshear_output wavefront,
                                                              unshear_report* report) {
  return unshear_plan_choose_smoothness_sized(plan, maps, map_count, wavefront, report,
                                              sizeof(unshear_report));
}
static __inline unshear_status unshear_unwrap_frame(unshear_input phase,
                                                    const unshear_input* quality, double period,
                                                    const unshear_input* previous,
                                                    unshear_output out, unshear_report* report) {
  return unshear_unwrap_frame_sized(phase, quality, period, previous, out, report,
                                    sizeof(unshear_report));
}
static __inline unshear_status unshear_sensor_describe(const unshear_sensor* sensor,
                                                       unshear_sensor_info* info,
                                                       unshear_report* report) {
  return unshear_sensor_describe_sized(sensor, info, report, sizeof(unshear_report));
}
static __inline unshear_status unshear_plate_read(const unshear_plate* plate, unshear_input image,
                                                  int which, unshear_plate_reading* reading,
                                                  unshear_report* report) {
  return unshear_plate_read_sized(plate, image, which, reading, report, sizeof(unshear_report));
}
static __inline unshear_status unshear_plate_measure(const unshear_plate* plate,
                                                     const unshear_input* images, int count,
                                                     unshear_output wavefront,
                                                     unshear_report* report) {
  return unshear_plate_measure_sized(plate, images, count, wavefront, report,
                                     sizeof(unshear_report));
}
static __inline unshear_status unshear_phase_steps(const unshear_steps* stack,
                                                   unshear_output background,
                                                   unshear_output amplitude, unshear_output phase,
                                                   const unshear_output* valid, double* found,
                                                   unshear_report* report) {
  return unshear_phase_steps_sized(stack, background, amplitude, phase, valid, found, report,
                                   sizeof(unshear_report));
}
static __inline unshear_status unshear_measure_scans(const unshear_scan_options* options,
                                                     const unshear_measurement* maps,
                                                     unshear_report* report) {
  return unshear_measure_scans_sized(options, maps, report, sizeof(unshear_report));
}
static __inline unshear_status unshear_unwrapper_execute(
    unshear_unwrapper* unwrapper, unshear_input phase, const unshear_input* quality, double period,
    const unshear_input* previous, unshear_output out, unshear_report* report) {
  return unshear_unwrapper_execute_sized(unwrapper, phase, quality, period, previous, out, report,
                                         sizeof(unshear_report));
}
static __inline unshear_status unshear_integrator_execute(unshear_integrator* integrator,
                                                          unshear_input gx, unshear_input gy,
                                                          unshear_output wavefront,
                                                          unshear_report* report) {
  return unshear_integrator_execute_sized(integrator, gx, gy, wavefront, report,
                                          sizeof(unshear_report));
}
static __inline unshear_status unshear_beam_strehl(const unshear_beam* beam, double* strehl,
                                                   unshear_report* report) {
  return unshear_beam_strehl_sized(beam, strehl, report, sizeof(unshear_report));
}
static __inline unshear_status unshear_beam_psf(const unshear_beam* beam, unshear_output psf,
                                                unshear_report* report) {
  return unshear_beam_psf_sized(beam, psf, report, sizeof(unshear_report));
}
static __inline unshear_status unshear_optical_volume(unshear_input wavefront, double pixel_size,
                                                      const unshear_input* region,
                                                      const unshear_input* background,
                                                      double* volume, unshear_report* report) {
  return unshear_optical_volume_sized(wavefront, pixel_size, region, background, volume, report,
                                      sizeof(unshear_report));
}
#endif

#ifdef __cplusplus
}
#endif

#endif
