/* Compiled against the header beside it, which is never changed. Its structs lie alone on the heap,
 * so that AddressSanitizer sees any access past them, and their padding holds rubbish. */
#include <math.h>
#include <string.h>
#include <unshear/unshear.h>

#include "../check.h"

enum { N = 64 };
static double a[N][N], b[N][N], result[N][N];
static const unshear_input IN[] = {{a, UNSHEAR_FLOAT64, N, N}, {b, UNSHEAR_FLOAT64, N, N}};
static const unshear_output OUT = {result, UNSHEAR_FLOAT64, N, N};

static void* alone(const void* value, size_t size, size_t used) {
  return memcpy(memset(malloc(size), 0xff, size), value, used);
}

int main(void) {
  const unshear_map given[] = {{3, 0}, {0, 2}};
  unshear_map* maps = alone(given, sizeof given, sizeof given);
  unshear_report* report = malloc(sizeof *report);
  CHECK(sizeof *report == 40);
  for (int n = 0; n < N * N; ++n) a[n / N][n % N] = 3 * 0.5, b[n / N][n % N] = 2 * 0.25;

  const unshear_plan_options plan_values = {sizeof plan_values, N, N, maps, 2};
  unshear_plan_options* plan_options = alone(&plan_values, sizeof plan_values, sizeof plan_values);
  unshear_plan* plan;
  CHECK(!unshear_plan_create(plan_options, &plan) &&
        !unshear_plan_execute(plan, IN, 2, OUT, report));
  CHECK(fabs(result[8][9] - result[0][0] - 6.5) < 1e-9 && report->islands == 1);
  unshear_plan_destroy(plan);

  const unshear_fitter_options fit_values = {sizeof fit_values, N, N, maps, 2, 0, 3};
  unshear_fitter_options* fit_options = alone(&fit_values, sizeof fit_values, sizeof fit_values);
  unshear_fitter* fitter;
  double terms[3];
  CHECK(!unshear_fitter_create(fit_options, &fitter) &&
        !unshear_fitter_fit(fitter, IN, 2, terms, 3, NULL));
  CHECK(fabs(terms[1] - 0.5 * 31.5 / 2) < 1e-9);
  unshear_fitter_destroy(fitter);

  /* A tilt that moves the fringes along x by a tenth of their period. */
  for (int y = 0; y < N; ++y) {
    for (int x = 0; x < N; ++x) {
      a[y][x] = 3 + cos(1.4 * x) + cos(1.4 * y);
      b[y][x] = 3 + cos(1.4 * x - 0.6283185) + cos(1.4 * y);
    }
  }
  const unshear_sensor_options sensor_values = {sizeof sensor_values, 1, {4, 4}};
  unshear_sensor_options* sensor_options = alone(
      &sensor_values, sizeof sensor_values, offsetof(unshear_sensor_options, effort) + sizeof(int));
  unshear_sensor* sensor;
  CHECK(!unshear_sensor_create(IN[0], sensor_options, &sensor) &&
        !unshear_sensor_measure(sensor, IN[1], 0, OUT, report));
  CHECK(fabs(result[30][52] - result[30][12] - 1) < 0.01 && report->islands == 1);
  unshear_sensor_destroy(sensor);

  free(sensor_options), free(fit_options), free(plan_options), free(report), free(maps);
  return 0;
}
