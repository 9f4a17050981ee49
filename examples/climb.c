/* A hill climber that speaks surgbench's line protocol. Build it with: cc -O2 -o climb climb.c */
#include <stdio.h>
#include <stdlib.h>

static double uniform(void) { return rand() / (RAND_MAX + 1.0); }

int main(int argc, char **argv) {
    double step = argc > 1 ? atof(argv[1]) : 0.1, best_value = 0, value;
    long long budget;
    int dimension, seed;
    if (scanf("%d %lld %d", &dimension, &budget, &seed) != 3) return 1;
    srand(seed);
    double lower[dimension], upper[dimension], best[dimension], point[dimension];
    for (int i = 0; i < dimension; i++)
        if (scanf("%lf", &lower[i]) != 1) return 1;
    for (int i = 0; i < dimension; i++)
        if (scanf("%lf", &upper[i]) != 1) return 1;

    for (long long used = 0; used < budget; used++) {
        for (int i = 0; i < dimension; i++) {
            double range = upper[i] - lower[i];
            double x = used ? best[i] + step * range * (2 * uniform() - 1) : lower[i] + range * uniform();
            point[i] = x < lower[i] ? lower[i] : x > upper[i] ? upper[i] : x;
            printf("%.17g ", point[i]);
        }
        printf("\n");
        fflush(stdout); /* Without this, both sides would wait for ever. */
        if (scanf("%lf", &value) != 1) break; /* The input is closed when the budget is spent. */
        if (used == 0 || value < best_value) {
            best_value = value;
            for (int i = 0; i < dimension; i++) best[i] = point[i];
        }
    }
    printf("# The best value is %g.\n", best_value);
    return 0;
}
