/* Euler's method for Gray and Scott's model on a torus. The number of steps is even. */
#define N 256
typedef double State[2][N][N];

static inline void cell(State from, State to, int i, int j, int south, int north, double h) {
    int west = (i + N - 1) % N, east = (i + 1) % N;
    double u = from[0][i][j], v = from[1][i][j];
    double lu = from[0][west][j] + from[0][east][j] + from[0][i][south] + from[0][i][north] - 4 * u;
    double lv = from[1][west][j] + from[1][east][j] + from[1][i][south] + from[1][i][north] - 4 * v;
    to[0][i][j] = u + h * (0.16 * lu - u * v * v + 0.035 * (1 - u));
    to[1][i][j] = v + h * (0.08 * lv + u * v * v - 0.095 * v);
}

static void step(double (*restrict from)[N][N], double (*restrict to)[N][N], double h) {
    for (int i = 0; i < N; i++) {
        cell(from, to, i, 0, N - 1, 1, h);
        for (int j = 1; j < N - 1; j++) cell(from, to, i, j, j - 1, j + 1, h);
        cell(from, to, i, N - 1, N - 2, 0, h);
    }
}

void euler(State state, long steps, double h) {
    static State other;
    for (long n = 0; n < steps; n += 2) {
        step(state, other, h);
        step(other, state, h);
    }
}
