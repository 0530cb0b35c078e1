/* The C API, from C, with padded rows. */
#include <math.h>
#include <stdint.h>
#include <string.h>
#include <unshear/unshear.h>

#include "check.h"

enum { ROWS = 70, COLS = 81, PITCH = 90 };
#define EACH_PIXEL               \
  for (int y = 0; y < ROWS; ++y) \
    for (int x = 0; x < COLS; ++x)
#define IN(array, type) ((unshear_input){array, type, ROWS, COLS, sizeof array[0]})
#define OUT(array, type) ((unshear_output){array, type, ROWS, COLS, sizeof array[0]})
#define OK(call) CHECK((call) == UNSHEAR_OK)
#define FAILS(call, status, words) CHECK((call) == status && strstr(unshear_last_error(), words))

static const double TURN = 6.283185307179586;
static double a[ROWS][PITCH], b[ROWS][PITCH], result[ROWS][PITCH];

static double bump(double x, double y) {
  return exp(-((x - 40) * (x - 40) + (y - 35) * (y - 35)) / 200);
}

static void check_bump(double scale, double tolerance) {
  EACH_PIXEL CHECK(fabs(result[y][x] - result[9][9] - scale * (bump(x, y) - bump(9, 9))) <
                   tolerance);
  CHECK(result[0][COLS] == 0);
}

static void plans(void) {
  static uint8_t valid[ROWS][PITCH];
  EACH_PIXEL {
    a[y][x] = bump(x + 5, y) - bump(x, y);
    b[y][x] = bump(x, y + 4) - bump(x, y);
    valid[y][x] = x != 20 || y != 30;
  }
  a[30][20] = NAN;
  unshear_map maps[] = {{5, 0, IN(valid, UNSHEAR_UINT8)}, {0, 4}};
  unshear_plan_options options = {
      .size = sizeof options, .rows = ROWS, .cols = COLS, .maps = maps, .map_count = 2};
  unshear_input inputs[] = {IN(a, UNSHEAR_FLOAT64), IN(b, UNSHEAR_FLOAT64)};
  const unshear_output out = OUT(result, UNSHEAR_FLOAT64);
  unshear_plan* plan;
  unshear_report report;
  OK(unshear_plan_create(&options, &plan));
  OK(unshear_plan_execute(plan, inputs, 2, out, &report));
  check_bump(1, 1e-7);
  CHECK(report.islands == 1 && report.harmonic_error < 1e-6 * report.rms);
  CHECK(!unshear_plan_realtime(plan) && unshear_plan_nbytes(plan) > sizeof a);
  OK(unshear_plan_set_smoothness(plan, 6, 0));
  CHECK(unshear_plan_realtime(plan));

  FAILS(unshear_plan_execute(plan, inputs, 1, out, NULL), UNSHEAR_INVALID_ARGUMENT,
        "number of maps");
  FAILS(unshear_plan_execute(NULL, inputs, 2, out, NULL), UNSHEAR_INVALID_ARGUMENT, "NULL");
  FAILS(unshear_plan_execute(plan, inputs, 2, OUT(a, UNSHEAR_FLOAT64), NULL),
        UNSHEAR_INVALID_ARGUMENT, "overlaps");
  FAILS(unshear_plan_execute(plan, inputs, 2, OUT(result, UNSHEAR_FLOAT32), NULL),
        UNSHEAR_INVALID_ARGUMENT, "must be FLOAT64");
  const double kept = b[5][5];
  b[5][5] = NAN;
  FAILS(unshear_plan_execute(plan, inputs, 2, out, NULL), UNSHEAR_NOT_FINITE, "not finite");
  b[5][5] = kept;
  OK(unshear_plan_execute(plan, inputs, 2, out, NULL));
  check_bump(1, 1e-6);
  inputs[1].row_stride = PITCH - 2;
  FAILS(unshear_plan_execute(plan, inputs, 2, out, NULL), UNSHEAR_INVALID_ARGUMENT, "row_stride");
  unshear_plan_destroy(plan);

  options.method = 17;
  FAILS(unshear_plan_create(&options, &plan), UNSHEAR_INVALID_ARGUMENT, "method");
  options.size = 0;
  FAILS(unshear_plan_create(&options, &plan), UNSHEAR_INVALID_ARGUMENT, "options.size");
  CHECK(plan == NULL);
  unshear_plan_destroy(NULL);
}

static void diagnoses(void) {
  static double left[2][ROWS][PITCH];
  EACH_PIXEL {
    a[y][x] = x > 60 && y < 9 ? NAN : bump(x + 5, y) - bump(x, y);
    b[y][x] = bump(x, y + 5) - bump(x, y);
  }
  const unshear_map maps[] = {{5, 0}, {0, 5}};
  unshear_plan_options options = {.size = sizeof options,
                                  .rows = ROWS,
                                  .cols = COLS,
                                  .maps = maps,
                                  .map_count = 2,
                                  .find_nan = 1};
  const unshear_input inputs[] = {IN(a, UNSHEAR_FLOAT64), IN(b, UNSHEAR_FLOAT64)},
                      swapped[] = {inputs[1], inputs[0]};
  const unshear_output out = OUT(result, UNSHEAR_FLOAT64),
                       residuals[] = {OUT(left[0], UNSHEAR_FLOAT64), OUT(left[1], UNSHEAR_FLOAT64)};
  unshear_plan* plan;
  unshear_report report;
  OK(unshear_plan_create(&options, &plan));
  OK(unshear_plan_diagnose(plan, inputs, 2, out, residuals, &report));
  check_bump(1, 1e-5);
  CHECK(report.residual_rms < 1e-12 && !report.flags && !report.warnings[0]);
  CHECK(isnan(left[0][3][70]) && fabs(left[1][3][70]) < 1e-12);
  OK(unshear_plan_diagnose(plan, swapped, 2, out, NULL, &report));
  CHECK(report.flags & UNSHEAR_LARGE_RESIDUAL && strstr(report.warnings, "are swapped\n"));
  unshear_plan_destroy(plan);

  char route[80];
  size_t length;
  options.method = UNSHEAR_ORIGIN_SHIFT;
  options.fft = UNSHEAR_FFT_FFTW;
  OK(unshear_plan_create(&options, &plan));
  OK(unshear_plan_execute(plan, inputs, 2, out, NULL));
  check_bump(1, 1e-3);
  OK(unshear_plan_route(plan, route, sizeof route, &length));
  CHECK(!strcmp(route, "origin shift: run by run, FFTW"));
  unshear_plan_destroy(plan);
}

static void expose(uint16_t frame[ROWS][PITCH], double height) {
  EACH_PIXEL {
    const double across = 0.24 * x - height * (bump(x + 2, y) - bump(x - 2, y));
    const double down = 0.24 * y - height * (bump(x, y + 2) - bump(x, y - 2));
    frame[y][x] = (uint16_t)(9000 * (1 + cos(TURN * across)) * (1 + cos(TURN * down)));
  }
}

static void sensors(void) {
  static uint16_t frame[ROWS][PITCH];
  unshear_sensor_options options = {.size = sizeof options, .wavelength = 2, .shears = {4, 4}};
  unshear_sensor* sensor;
  FAILS(unshear_sensor_create(IN(frame, UNSHEAR_UINT16), &options, &sensor),
        UNSHEAR_INVALID_ARGUMENT, "fringes");
  expose(frame, 0);
  OK(unshear_sensor_create(IN(frame, UNSHEAR_UINT16), &options, &sensor));
  expose(frame, 0.5);
  OK(unshear_sensor_measure(sensor, IN(frame, UNSHEAR_UINT16), 0, OUT(result, UNSHEAR_FLOAT64),
                            NULL));
  check_bump(1, 0.02);
  OK(unshear_sensor_transmission(sensor, IN(frame, UNSHEAR_UINT16), OUT(result, UNSHEAR_FLOAT64)));
  CHECK(fabs(result[35][40] - 1) < 0.02);
  unshear_sensor_destroy(sensor);

  char text[4096];
  size_t length;
  OK(unshear_wisdom_export(text, sizeof text, &length));
  CHECK(length < sizeof text ? length == strlen(text) : strlen(text) == sizeof text - 1);
  FAILS(unshear_wisdom_import("nonsense"), UNSHEAR_INVALID_ARGUMENT, "damaged");
}

/* Without a reference, and with a dark frame that is the mean of two. */
static void measurements(void) {
  static uint16_t flat[ROWS][PITCH], frame[ROWS][PITCH], darks[2][ROWS][PITCH];
  static float dark[ROWS][PITCH], passed[ROWS][PITCH], visibility[ROWS][PITCH];
  static uint8_t valid[ROWS][PITCH];
  expose(flat, 0);
  expose(frame, 0.5);
  EACH_PIXEL {
    darks[0][y][x] = (uint16_t)(20 * x), darks[1][y][x] = (uint16_t)(40 * x);
    flat[y][x] = (uint16_t)(flat[y][x] + 30 * x),
    frame[y][x] = (uint16_t)(frame[y][x] / 2 + 30 * x);
  }
  const unshear_input both[] = {IN(darks[0], UNSHEAR_UINT16), IN(darks[1], UNSHEAR_UINT16)};
  OK(unshear_average_frames(both, 2, OUT(dark, UNSHEAR_FLOAT32)));
  const unshear_sensor_options options = {.size = sizeof options,
                                          .wavelength = 2,
                                          .distance = 4 / 0.48,
                                          .pixel_size = 3,
                                          .relay = 3,
                                          .dark_frame = IN(dark, UNSHEAR_FLOAT32),
                                          .absolute = 1,
                                          .period = 1 / 0.24};
  unshear_sensor* sensor;
  unshear_sensor_info info = {.size = sizeof info};
  unshear_report report;
  OK(unshear_sensor_create(IN(flat, UNSHEAR_UINT16), &options, &sensor));
  OK(unshear_sensor_describe(sensor, &info, &report));
  CHECK(info.carrier_count == 2 && info.realtime && info.pixel_size == 1 && !report.flags);
  CHECK(fabs(info.carriers[0][0] - 0.24) < 1e-3 && fabs(info.shears[1][1] - 4) < 1e-2);
  const unshear_measurement maps = {.size = sizeof maps,
                                    .wavefront = OUT(result, UNSHEAR_FLOAT64),
                                    .transmission = OUT(passed, UNSHEAR_FLOAT32),
                                    .dark_field = {OUT(visibility, UNSHEAR_FLOAT32)},
                                    .differences = {OUT(a, UNSHEAR_FLOAT64)},
                                    .valid = OUT(valid, UNSHEAR_UINT8)};
  OK(unshear_sensor_measure_all(sensor, IN(frame, UNSHEAR_UINT16), 0, &maps, &report));
  CHECK(report.error_rms > 0 && report.error_rms < 0.01 && valid[35][40]);
  CHECK(fabs(passed[35][70] - 0.5) < 0.01 && fabs(visibility[35][70] - 1) < 0.01);
  CHECK(fabs(a[35][30] - (bump(32, 35) - bump(28, 35))) < 0.01);
  EACH_PIXEL result[y][x] += 0.1 * x - 0.2 * y;
  OK(unshear_level(IN(result, UNSHEAR_FLOAT64), NULL, 1, OUT(result, UNSHEAR_FLOAT64)));
  check_bump(1, 0.02);
  unshear_sensor_destroy(sensor);
}

static void noisy_maps(void) {
  static uint8_t flags[2][ROWS][PITCH];
  uint32_t state = 1;
  EACH_PIXEL {
    a[y][x] = bump(x + 3, y) - bump(x, y) +
              ((state = state * 1664525 + 1013904223) * 0x1p-32 - 0.5) * 0.02;
    b[y][x] = bump(x, y + 3) - bump(x, y) +
              ((state = state * 1664525 + 1013904223) * 0x1p-32 - 0.5) * 0.02;
  }
  const unshear_map maps[] = {{3, 0}, {0, 3}};
  const unshear_plan_options options = {
      .size = sizeof options, .rows = ROWS, .cols = COLS, .maps = maps, .map_count = 2};
  const unshear_input inputs[] = {IN(a, UNSHEAR_FLOAT64), IN(b, UNSHEAR_FLOAT64)};
  const unshear_output outliers[] = {OUT(flags[0], UNSHEAR_UINT8), OUT(flags[1], UNSHEAR_UINT8)};
  unshear_plan* plan;
  unshear_report report;
  OK(unshear_plan_create(&options, &plan));
  b[30][50] += 5;
  OK(unshear_plan_find_outliers(plan, inputs, 2, OUT(result, UNSHEAR_FLOAT64), outliers, &report));
  CHECK(report.outliers == 1 && flags[1][30][50] && report.filtered && !report.flags);
  CHECK(fabs(report.noise * sqrt(12) / 0.02 - 1) < 0.05 && report.error_rms < report.noise);
  check_bump(1, 0.04);
  OK(unshear_plan_choose_smoothness(plan, inputs, 2, OUT(result, UNSHEAR_FLOAT64), NULL));
  CHECK(unshear_plan_realtime(plan));
  unshear_plan_destroy(plan);

  EACH_PIXEL a[y][x] = fmod(1000 * bump(x, y), 360), b[y][x] = 1000 * bump(x, y) + 700;
  OK(unshear_unwrap_frame(inputs[0], NULL, 360, &inputs[1], OUT(result, UNSHEAR_FLOAT64), &report));
  CHECK(fabs(result[35][40] - 1720) < 1e-9 && !report.flags);
  OK(unshear_unwrap_frame(inputs[0], NULL, 0, NULL, OUT(result, UNSHEAR_FLOAT64), &report));
  CHECK(report.flags == UNSHEAR_WRONG_PERIOD);
}

/* A patch of the camera is stuck, and masked. */
static void masked_frames(void) {
  static uint16_t reference[ROWS][PITCH], frame[ROWS][PITCH];
  static uint8_t valid[ROWS][PITCH], found[ROWS][PITCH];
  expose(reference, 0);
  expose(frame, 0.5);
  EACH_PIXEL {
    valid[y][x] = x / 2 != 10 || y / 2 != 25;
    if (!valid[y][x]) frame[y][x] = 60000;
  }
  const unshear_sensor_options optics = {.size = sizeof optics,
                                         .wavelength = 2,
                                         .mask = IN(valid, UNSHEAR_UINT8),
                                         .distance = 4 / 0.48,
                                         .pixel_size = 1};
  const unshear_output residuals[] = {OUT(a, UNSHEAR_FLOAT64), OUT(b, UNSHEAR_FLOAT64)};
  unshear_sensor* sensor;
  unshear_report report;
  OK(unshear_sensor_create(IN(reference, UNSHEAR_UINT16), &optics, &sensor));
  OK(unshear_sensor_diagnose(sensor, IN(frame, UNSHEAR_UINT16), 0, OUT(result, UNSHEAR_FLOAT64),
                             residuals, &report));
  check_bump(1, 0.02);
  CHECK(report.residual_rms < 0.01 && !report.flags);
  unshear_sensor_destroy(sensor);

  double carriers[2][2];
  OK(unshear_find_carriers(IN(reference, UNSHEAR_UINT16), 2, carriers));
  CHECK(fabs(carriers[0][0] - 0.24) + fabs(carriers[1][1] - 0.24) < 1e-4);
  const unshear_demodulator_options options = {
      .size = sizeof options, .carrier = {0.24, 0}, .mask = IN(valid, UNSHEAR_UINT8)};
  const unshear_output flags = OUT(found, UNSHEAR_UINT8);
  unshear_demodulator* demodulator;
  OK(unshear_demodulator_create(IN(reference, UNSHEAR_UINT16), &options, &demodulator));
  OK(unshear_demodulator_execute(demodulator, IN(frame, UNSHEAR_UINT16), residuals[0], residuals[1],
                                 OUT(result, UNSHEAR_FLOAT64), &flags, NULL));
  CHECK(fabs(result[35][30] + TURN * 0.5 * (bump(32, 35) - bump(28, 35))) < 0.02);
  CHECK(fabs(a[35][30] / 9000 - 1) < 0.02 && isnan(result[50][20]) && found[35][30] &&
        !found[50][20]);
  unshear_demodulator_destroy(demodulator);
}

static void unwrapping(void) {
  EACH_PIXEL a[y][x] = remainder(30 * bump(x, y), TURN);
  OK(unshear_unwrap(IN(a, UNSHEAR_FLOAT64), NULL, OUT(result, UNSHEAR_FLOAT64)));
  check_bump(30, 1e-12);
}

static void fitters(void) {
  EACH_PIXEL a[y][x] = 5 + 0.25 * sqrt(3) * (2 * (pow(x - 40, 2) + pow(y - 35, 2)) / 900 - 1);
  const unshear_fitter_options options = {
      .size = sizeof options, .rows = ROWS, .cols = COLS, .terms = 6, .pupil = {40, 35, 30}};
  const unshear_input input = IN(a, UNSHEAR_FLOAT64);
  unshear_fitter* fitter;
  double coefficients[6], residual;
  OK(unshear_fitter_create(&options, &fitter));
  OK(unshear_fitter_fit(fitter, &input, 1, coefficients, 6, &residual));
  CHECK(fabs(coefficients[0] - 5) + fabs(coefficients[3] - 0.25) + residual < 1e-12);
  OK(unshear_fitter_evaluate(fitter, coefficients, 6, OUT(result, UNSHEAR_FLOAT64)));
  CHECK(fabs(result[30][50] - a[30][50]) < 1e-12 && isnan(result[0][0]));
  FAILS(unshear_fitter_fit(fitter, &input, 1, coefficients, 5, NULL), UNSHEAR_INVALID_ARGUMENT,
        "shape");
  unshear_fitter_destroy(fitter);
}

/* Two discs of light, 12 pixels apart along x, with four fringes that a defocus has turned. */
static void shear_plates(void) {
  const double shear = 12, curvature = 1e-3;
  EACH_PIXEL {
    const double left = hypot(x - 34, y - 35) < 30, right = hypot(x - 46, y - 35) < 30;
    a[y][x] = left + right + 2 * left * right * cos(TURN * (y / 15.0 + curvature * shear * x));
  }
  const unshear_plate_options options = {
      .size = sizeof options, .wavelength = 1, .pixel_size = 1, .shear = shear};
  const unshear_input image = IN(a, UNSHEAR_FLOAT64);
  unshear_plate_reading reading = {.size = sizeof reading, .difference = OUT(b, UNSHEAR_FLOAT64)};
  unshear_plate* plate;
  unshear_report report;
  OK(unshear_plate_create(&options, &plate));
  OK(unshear_plate_read(plate, image, 0, &reading, &report));
  CHECK(fabs(reading.curvature / curvature - 1) < 0.01 && !report.flags);
  CHECK(fabs(b[35][50] - b[35][30] - 20 * curvature * shear) < 0.005 && isnan(b[35][8]));
  OK(unshear_plate_measure(plate, &image, 1, OUT(result, UNSHEAR_FLOAT64), &report));
  CHECK(fabs(result[35][20] - 2 * result[35][40] + result[35][60] - 400 * curvature) < 0.01);
  FAILS(unshear_plate_read(plate, image, 2, &reading, NULL), UNSHEAR_INVALID_ARGUMENT, "0 or 1");
  unshear_plate_destroy(plate);
}

static void stepped_scans(void) {
  enum { STEPS = 5 };
  static double frames[3][STEPS][ROWS][PITCH];
  unshear_input inputs[3][STEPS];
  for (int k = 0; k < STEPS; ++k) {
    EACH_PIXEL {
      const double phase = x / 4.0 + 1.1 * k + 0.05 * k * k,
                   f[] = {bump(x + 1, y) - bump(x - 1, y), bump(x, y + 1) - bump(x, y - 1), 0};
      for (int n = 0; n < 3; ++n)
        frames[n][k][y][x] = (n < 2 ? 1 : 2) * (3 + cos(phase - TURN * f[n]));
    }
    for (int n = 0; n < 3; ++n) inputs[n][k] = IN(frames[n][k], UNSHEAR_FLOAT64);
  }
  unshear_steps along_x = {sizeof along_x, inputs[0], inputs[2], NULL, STEPS, 1}, along_y = along_x;
  along_y.frames = inputs[1];
  double steps[STEPS];
  unshear_report report;
  OK(unshear_phase_steps(&along_x, OUT(a, UNSHEAR_FLOAT64), OUT(b, UNSHEAR_FLOAT64),
                         OUT(result, UNSHEAR_FLOAT64), NULL, steps, &report));
  CHECK(fabs(steps[4] - 5.2) < 1e-3 && !report.flags);
  const unshear_scan_options options = {
      .size = sizeof options, .scans = {&along_x, &along_y}, .wavelength = 1, .shear = 2};
  const unshear_measurement maps = {sizeof maps, OUT(result, UNSHEAR_FLOAT64),
                                    OUT(a, UNSHEAR_FLOAT64)};
  OK(unshear_measure_scans(&options, &maps, &report));
  check_bump(1, 0.01);
  CHECK(fabs(a[30][30] - 0.5) < 1e-3);
  along_x.estimate = 0;
  OK(unshear_measure_scans(&options, &maps, &report));
  CHECK(report.flags & UNSHEAR_WRONG_STEPS);
}

static void prepared_slopes_and_phases(void) {
  const unshear_integrator_options options = {sizeof options, ROWS, COLS, UNSHEAR_FLOAT64,
                                              UNSHEAR_FRIED};
  unshear_integrator* integrator;
  unshear_unwrapper* unwrapper;
  unshear_report report;
  EACH_PIXEL a[y][x] = 2, b[y][x] = -1;
  OK(unshear_integrator_create(&options, &integrator));
  OK(unshear_integrator_execute(integrator, IN(a, UNSHEAR_FLOAT64), IN(b, UNSHEAR_FLOAT64),
                                OUT(result, UNSHEAR_FLOAT64), &report));
  CHECK(fabs(result[9][20] - result[2][3] - 27) < 1e-9 && !report.flags);
  unshear_integrator_destroy(integrator);
  EACH_PIXEL a[y][x] = fmod(x + y, 10);
  OK(unshear_unwrapper_create(ROWS, COLS, &unwrapper));
  OK(unshear_unwrapper_execute(unwrapper, IN(a, UNSHEAR_FLOAT64), NULL, 10, NULL,
                               OUT(b, UNSHEAR_FLOAT64), &report));
  CHECK(b[30][25] == 55);
  unshear_unwrapper_destroy(unwrapper);
}

static void figures(void) {
  static double image[2 * ROWS][2 * COLS];
  EACH_PIXEL a[y][x] = ((x - 9.0) * (x - 9) + y * y) / 8e3;
  unshear_beam beam = {sizeof beam, IN(a, UNSHEAR_FLOAT64), .wavelength = 0.01, .pixel_size = 1};
  unshear_curvature found = {sizeof found};
  unshear_report report;
  double figure;
  OK(unshear_beam_curvature(&beam, &found));
  CHECK(fabs(found.radius - 4e3) < 1e-6);
  beam.wavelength = 1e-3;
  OK(unshear_beam_strehl(&beam, &figure, &report));
  CHECK(report.flags == UNSHEAR_UNDERSAMPLED);
  beam.refocus = 1;
  OK(unshear_beam_psf(&beam, (unshear_output){image, UNSHEAR_FLOAT64, 2 * ROWS, 2 * COLS},
                      &report));
  CHECK(fabs(image[ROWS][COLS] - 1) < 1e-9 && !report.flags);
  EACH_PIXEL a[y][x] = 0.1 * x + (x / 10 == 2 && y / 10 == 2);
  OK(unshear_optical_volume(IN(a, UNSHEAR_FLOAT64), 2, NULL, NULL, &figure, &report));
  CHECK(fabs(figure - 400) < 1e-6 && !report.flags);
  OK(unshear_thickness(IN(a, UNSHEAR_FLOAT64), 0.5, NULL, 1, OUT(b, UNSHEAR_FLOAT64)));
  CHECK(fabs(b[25][25] - 2) < 1e-9);
}

int main(void) {
  CHECK(strchr(unshear_version(), '.'));
  plans();
  diagnoses();
  sensors();
  measurements();
  noisy_maps();
  masked_frames();
  shear_plates();
  stepped_scans();
  unwrapping();
  fitters();
  prepared_slopes_and_phases();
  figures();
  return 0;
}
