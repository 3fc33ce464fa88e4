/* dN = N (1 - N(t - 1)) dt + 0.1 N dW by Euler-Maruyama, with SplitMix64 and Marsaglia's polar method. */
#include <math.h>
#include <stdint.h>
#include <stdlib.h>

static uint64_t state;

static double uniform(void) {
    uint64_t z = state += 0x9E3779B97F4A7C15;
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9;
    z = (z ^ (z >> 27)) * 0x94D049BB133111EB;
    return ((z ^ (z >> 31)) >> 11) * 0x1p-52 - 1;
}

static double normal(void) {
    static double spare;
    static int has_spare;
    if ((has_spare = !has_spare) == 0) return spare;
    double u, v, s;
    do {
        u = uniform(), v = uniform(), s = u * u + v * v;
    } while (s >= 1 || s == 0);
    s = sqrt(-2 * log(s) / s);
    spare = v * s;
    return u * s;
}

/* The variance in time after t = 20, averaged over the replicates. */
double mean_variance(long replicates, double end, double step) {
    long lag = lround(1 / step), steps = lround(end / step), first = lround(20 / step);
    double *past = malloc(lag * sizeof *past), total = 0, size = 0.1 * sqrt(step);
    for (long replicate = 0; replicate < replicates; replicate++) {
        double n = 1, sum = 0, squares = 0;
        for (long i = 0; i < lag; i++) past[i] = 1;
        for (long i = 0, slot = 0; i < steps; i++, slot = slot + 1 == lag ? 0 : slot + 1) {
            double delayed = past[slot];
            past[slot] = n;
            n += n * ((1 - delayed) * step + size * normal());
            if (i >= first) sum += n, squares += n * n;
        }
        total += squares / (steps - first) - pow(sum / (steps - first), 2);
    }
    free(past);
    return total / replicates;
}
