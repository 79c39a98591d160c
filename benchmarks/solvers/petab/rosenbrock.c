/* The stiff solver RODAS4, with the coefficients of Hairer and Wanner (1996), section IV.7.
   The including file defines N and the functions `rates` and `jacobian` of an autonomous system. */

#define STAGES 6
#define MOST_STEPS 5000

static const double GAMMA = 0.25;
static const double A[STAGES][STAGES - 1] = {
    {0},
    {1.544},
    {0.9466785280815826, 0.2557011698983284},
    {3.314825187068521, 2.896124015972201, 0.9986419139977817},
    {1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950},
    {1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950, 1},
};
static const double C[STAGES][STAGES - 1] = {
    {0},
    {-5.6688},
    {-2.430093356833875, -0.2063599157091915},
    {-0.1073529058151375, -9.594562251023355, -20.47028614809616},
    {7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160},
    {8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136,
     -6.058818238834054},
};

/* Gauss-Jordan elimination with partial pivoting: the right half becomes the left's inverse. */
static void invert(double both[N][2 * N]) {
    for (int column = 0; column < N; column++) {
        int pivot = column;
        for (int i = column + 1; i < N; i++)
            if (fabs(both[i][column]) > fabs(both[pivot][column])) pivot = i;
        double row[2 * N], factor = 1 / both[pivot][column];
        for (int j = 0; j < 2 * N; j++) row[j] = both[pivot][j] * factor;
        for (int j = 0; j < 2 * N; j++) both[pivot][j] = both[column][j];
        for (int i = 0; i < N; i++) {
            double multiple = both[i][column];
            if (i != column && multiple != 0)
                for (int j = 0; j < 2 * N; j++) both[i][j] -= multiple * row[j];
        }
        for (int j = 0; j < 2 * N; j++) both[column][j] = row[j];
    }
}

/* Returns the step's error over that allowed. */
static double step(const double *y, const double *c, double h, double tolerance, double *next) {
    double slopes[N][N] = {{0}}, both[N][2 * N] = {{0}}, k[STAGES][N], right[N], error = 0;
    jacobian(y, c, slopes);
    for (int i = 0; i < N; i++) {
        for (int j = 0; j < N; j++) both[i][j] = -slopes[i][j];
        both[i][i] += 1 / (GAMMA * h);
        both[i][N + i] = 1;
    }
    invert(both);
    for (int s = 0; s < STAGES; s++) {
        for (int i = 0; i < N; i++) next[i] = y[i];
        for (int r = 0; r < s; r++)
            for (int i = 0; i < N; i++) next[i] += A[s][r] * k[r][i];
        rates(next, c, right);
        for (int r = 0; r < s; r++)
            for (int i = 0; i < N; i++) right[i] += C[s][r] / h * k[r][i];
        for (int i = 0; i < N; i++) {
            k[s][i] = 0;
            for (int j = 0; j < N; j++) k[s][i] += both[i][N + j] * right[j];
        }
    }
    for (int i = 0; i < N; i++) {
        next[i] += k[STAGES - 1][i];
        double allowed = tolerance * (1e-4 + fmax(fabs(y[i]), fabs(next[i])));
        error += pow(k[STAGES - 1][i] / allowed, 2) / N;
    }
    return sqrt(error);
}

/* Writes the state at each of the rising `times`. Returns whether the last was reached. */
static int solve(double *y, const double *c, int count, const double *times, double tolerance,
                 double path[][N]) {
    double time = 0, h = 1e-5, next[N];
    for (int index = 0, steps = 0; index < count; index++) {
        while (time < times[index]) {
            if (steps++ > MOST_STEPS || h < 1e-9 * time) return 0; /* the solution has blown up */
            int arrives = h >= times[index] - time;
            double taken = arrives ? times[index] - time : h;
            double error = step(y, c, taken, tolerance, next);
            double wanted = taken * fmin(6, fmax(0.2, 0.9 / sqrt(sqrt(error))));
            h = arrives && error <= 1 ? fmax(h, wanted) : wanted;
            if (error <= 1) {
                time = arrives ? times[index] : time + taken;
                for (int i = 0; i < N; i++) y[i] = next[i];
            }
        }
        for (int i = 0; i < N; i++) path[index][i] = y[i];
    }
    return 1;
}
