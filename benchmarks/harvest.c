/* Plants and herbivores, for deSolve's lsoda. */
void rates(int *size, double *t, double *y, double *out, double *extra, int *ip) {
    double grazing = 4 * y[0] * y[1] / (1 + y[0]);
    out[0] = 4 * y[0] * (1 - y[0] / 2) - grazing;
    out[1] = grazing - y[1];
}
