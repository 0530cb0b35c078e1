/* A real-time loop in C: camera frames in, wavefronts out. Given a file's name, it saves the last.
 */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <unshear/unshear.h>

enum { SIZE = 256, FRAMES = 10 };
static const double WAVELENGTH = 550e-9, SHEAR = 4.66, TURN = 6.283185307179586;
static uint16_t pixels[SIZE][SIZE];
static float path[SIZE][SIZE];

/* It stands for the camera, which sees a bump that drifts to the right. */
static double bump(double x, double y, int frame) {
  return frame < 0 ? 0 : 200e-9 * exp(-(pow(x - 100 - 6 * frame, 2) + pow(y - 128, 2)) / 900);
}

static void grab(int frame) {
  for (int y = 0; y < SIZE; ++y) {
    for (int x = 0; x < SIZE; ++x) {
      double light = 1000;
      for (int n = 0; n < 2; ++n) {
        const double u = cos(0.5 + n * TURN / 4), v = sin(0.5 + n * TURN / 4), h = SHEAR / 2,
                     f = bump(x + h * u, y + h * v, frame) - bump(x - h * u, y - h * v, frame);
        light *= 1 + cos(TURN * ((x * u + y * v) / 4.2 - f / WAVELENGTH));
      }
      pixels[y][x] = (uint16_t)(light + 0.5);
    }
  }
}

static int fail(void) {
  fprintf(stderr, "%s\n", unshear_last_error());
  return 1;
}

int main(int count, char** arguments) {
  /* Prepare. */
  const unshear_input image = {pixels, UNSHEAR_UINT16, SIZE, SIZE, 0};
  const unshear_output wavefront = {path, UNSHEAR_FLOAT32, SIZE, SIZE, 0};
  const unshear_sensor_options options = {
      .size = sizeof options, .wavelength = WAVELENGTH, .shears = {SHEAR, SHEAR}};
  unshear_sensor* sensor;
  grab(-1); /* the reference */
  if (unshear_sensor_create(image, &options, &sensor)) return fail();

  /* Measure. */
  for (int frame = 0; frame < FRAMES; ++frame) {
    unshear_report report;
    grab(frame);
    if (unshear_sensor_measure(sensor, image, frame > 0, wavefront, &report)) return fail();
    if (report.flags) fprintf(stderr, "frame %d: %s\n", frame, report.warnings);
    int peak = 0;
    for (int x = 0; x < SIZE; ++x) peak = path[128][x] > path[128][peak] ? x : peak;
    printf("frame %d: %.0f nm at x = %d\n", frame, 1e9 * (path[128][peak] - path[128][0]), peak);
  }
  unshear_sensor_destroy(sensor);

  /* Save. */
  if (count < 2) return 0;
  FILE* file = fopen(arguments[1], "wb");
  return !file || fwrite(path, sizeof path, 1, file) != 1 || fclose(file) != 0;
}
