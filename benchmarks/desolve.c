/* The right-hand side of sun2014, well mixed, for deSolve's dede. */
#include <R.h>
#include <R_ext/Rdynload.h>

static double tau;
static void (*lagvalue)(double, int *, int, double *);

void initialise(void (*parameters)(int *, double *)) {
    int count = 1;
    parameters(&count, &tau);
    lagvalue = (void (*)(double, int *, int, double *))R_GetCCallable("deSolve", "lagvalue");
}

void rates(int *size, double *t, double *y, double *out, double *extra, int *ip) {
    double past = 2.0;
    int herbivores = 1;
    if (*t > tau) lagvalue(*t - tau, &herbivores, 1, &past);
    double cube = past * past * past;
    out[0] = (200 - y[0]) * cube / (125 + cube) - 0.75 * y[0];
    out[1] = y[1] * (1 - 0.1 * y[1]) - 0.01 * y[0] * y[1];
}
