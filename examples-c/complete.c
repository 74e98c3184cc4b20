// Completes a matrix of ratings, and measures the error on ratings that the fit has not seen.
#include "common.h"

enum { USERS = 1000, ITEMS = 500, TASTES = 8, PAIRS = USERS * ITEMS };

// Ratings from 1 to 5 with hidden tastes, of which a fifth are held out. NaN marks a pair with no rating.
static void generate(double *kept, double *held) {
    static double tastes[USERS + ITEMS][TASTES + 1];
    uint64_t state = 1;
    for (int i = 0; i < USERS + ITEMS; i++)
        for (int k = 0; k <= TASTES; k++) tastes[i][k] = 0.5 * normal(&state);
    for (int at = 0; at < PAIRS; at++) {
        kept[at] = held[at] = NAN;
        if (uniform(&state) > 0.16) continue;
        const double *user = tastes[at % USERS], *item = tastes[USERS + at / USERS];
        double rating = 3.2 + user[TASTES] + item[TASTES] + 0.3 * normal(&state);
        for (int k = 0; k < TASTES; k++) rating += user[k] * item[k];
        (uniform(&state) < 0.8 ? kept : held)[at] = fmin(5, fmax(1, round(2 * rating) / 2));
    }
}

int main(int argc, char **argv) {
    const flag flags[] = {{NULL, NULL}};
    specopt_options *options = logging_options();
    if (parse_arguments(argc, argv, "usage: complete [--penalty NAME] [--weight W]\n", flags, options))
        die("this example reads no file; use the command, as in ", "specopt fill table.csv -o filled.csv");
    static double kept[PAIRS], held[PAIRS];
    generate(kept, held);

    specopt_observations *ratings;
    specopt_result *result;
    check(specopt_observations_from_dense(USERS, ITEMS, kept, NULL, &ratings));
    check(specopt_complete(ratings, options, &result));

    double squares = 0, count = 0;
    for (int64_t at = 0; at < PAIRS; at++) {
        if (isnan(held[at])) continue;
        const int64_t user = at % USERS, item = at / USERS;
        double prediction;
        check(specopt_result_predict(result, 1, &user, &item, 0, &prediction));
        squares += pow(prediction - held[at], 2);
        count++;
    }
    int64_t fitted;
    check(specopt_result_count_observations(result, &fitted));
    report(result, fitted);
    printf("test_rmse: %.6g\n", sqrt(squares / count));

    specopt_result_free(result);
    specopt_observations_free(ratings);
    specopt_options_free(options);
    return 0;
}
