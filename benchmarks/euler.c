/* The Euler scheme of sun2014 as a plain loop: 600 periodic cells, dt 0.01, dx 1, a delay of 400 steps. */
#include <string.h>

enum { CELLS = 600, LAG = 400 };
static double ring[LAG][CELLS], spread[CELLS + 2];

void euler(double *restrict I, double *restrict H, long steps) {
    for (int slot = 0; slot < LAG; slot++) memcpy(ring[slot], H, sizeof ring[slot]);
    for (long step = 0; step < steps; step++) {
        double *restrict past = ring[step % LAG];
        for (int i = 0; i < CELLS; i++) spread[i + 1] = (0.1 + 0.1 * I[i]) * H[i];
        spread[0] = spread[CELLS];
        spread[CELLS + 1] = spread[1];
        for (int i = 0; i < CELLS; i++) {
            double cube = past[i] * past[i] * past[i], defence = I[i], herbivores = H[i];
            past[i] = herbivores;
            I[i] += 0.01 * ((200 - defence) * cube / (125 + cube) - 0.75 * defence);
            H[i] += 0.01 * (herbivores * (1 - 0.1 * herbivores) - 0.01 * defence * herbivores
                            + spread[i] - 2 * spread[i + 1] + spread[i + 2]);
        }
    }
}
