// Completes a table with gaps, or a matrix of ratings.
#include "common.h"

static const char USAGE[] =
    "usage: complete [FILE] [--penalty NAME] [--weight W] [--shape A] [--center none|biases]\n"
    "                [--solver NAME] [--tol T] [--time-limit S] [--threads N] [--test FILE] [--out DIR]\n"
    "                [--layout long|wide] [--fill OUT] [--new FILE] [--predict PAIRS --to OUT] [--best N --to OUT]\n"
    "                [--draws N [--row-features FILE] [--col-features FILE] [--level P]]\n"
    "       complete --load DIR [--new FILE] [--test FILE] [--predict PAIRS --to OUT] [--best N --to OUT] [--out DIR]\n"
    "FILE is a wide table with one column for each variable, long lines of \"row, column, value\", or Matrix Market.\n"
    "Without it, ratings are generated. --fill writes a wide table back with its gaps filled; OUT may be FILE.\n"
    "--test prints the error on other ratings. --out saves the model, and --load opens one in place of a fit.\n"
    "--new first folds in the rows that the model has not seen. --predict writes a prediction for each line of\n"
    "\"row, column\", and --best each row's N best columns among those that it has no entry in.\n"
    "--draws samples a posterior, and --predict then adds intervals. A file of features is a wide table with ids first.\n";

// Ratings from 1 to 5 with eight hidden tastes, of which a fifth are held out.
static void generate(specopt_observations **train, specopt_observations **test) {
    enum { USERS = 2000, ITEMS = 1000, TASTES = 8 };
    uint64_t state = 1;
    double(*tastes)[TASTES + 1] = allocate(USERS + ITEMS, sizeof *tastes);
    for (int i = 0; i < USERS + ITEMS; i++)
        for (int k = 0; k <= TASTES; k++) tastes[i][k] = 0.5 * normal(&state);
    double *kept = allocate(USERS * ITEMS, sizeof *kept), *held = allocate(USERS * ITEMS, sizeof *held);
    for (int at = 0; at < USERS * ITEMS; at++) {
        kept[at] = held[at] = NAN;
        if (uniform(&state) > 0.08) continue;
        const double *user = tastes[at % USERS], *item = tastes[USERS + at / USERS];
        double rating = 3.2 + user[TASTES] + item[TASTES] + 0.3 * normal(&state);
        for (int k = 0; k < TASTES; k++) rating += user[k] * item[k];
        (uniform(&state) < 0.8 ? kept : held)[at] = fmin(5, fmax(1, round(2 * rating) / 2));
    }
    check(specopt_observations_from_dense(USERS, ITEMS, kept, NULL, train));
    if (!*test) check(specopt_observations_from_dense(USERS, ITEMS, held, NULL, test));
    free(tastes), free(kept), free(held);
}

static double root_mean_square_error(const specopt_result *result, const specopt_observations *test) {
    int64_t rows, cols, count;
    check(specopt_observations_size(test, &rows, &cols, &count));
    double *actual = allocate(count, sizeof *actual), *predicted = allocate(count, sizeof *predicted), sum = 0;
    check(specopt_observations_get(test, 0, NULL, NULL, actual, count));
    check(specopt_result_predict_observations(result, test, predicted, count));
    for (int64_t k = 0; k < count; k++) sum += (predicted[k] - actual[k]) * (predicted[k] - actual[k]);
    free(actual), free(predicted);
    return sqrt(sum / (double)count);
}

static const char *text_of(const specopt_observations *observations, const char *name) {
    const char *text;
    check(specopt_observations_text(observations, name, &text));
    return text;
}

static specopt_observations *read_file(const char *file, const specopt_options *options) {
    specopt_observations *observations;
    check(specopt_observations_read(file, options, &observations));
    fputs("read ", stderr);
    print_safely(file);
    fprintf(stderr, " as %s\n", text_of(observations, "summary"));
    return observations;
}

// Prints what the library chose, other than the penalty.
static void report_choices(const specopt_result *result) {
    const char *loss, *scale, *choices;
    check(specopt_result_text(result, "loss", &loss));
    check(specopt_result_text(result, "scale", &scale));
    check(specopt_result_text(result, "choices", &choices));
    printf("loss: %s\nscale: %s\n", loss, scale);
    const char *center = strstr(choices, "center=");
    if (center) {
        center += strlen("center=");
        printf("center: %.*s\n", (int)strcspn(center, "\n"), center);
    }
    if (!strcmp(loss, "huber")) printf("huber_threshold: %.17g\n", number(result, "huber_threshold"));
    double error = number(result, "validation_rmse");
    if (!isnan(error)) printf("validation_rmse: %.6g\n", error);
}

static void report_test(const specopt_result *result, const specopt_observations *test) {
    for (const char *line = text_of(test, "warnings"); *line;) {
        size_t length = strcspn(line, "\n");
        fprintf(stderr, "warning: In the test file: %.*s\n", (int)length, line);
        line += length + (line[length] == '\n');
    }
    int64_t rows, cols, count, unseen_rows, unseen_cols;
    check(specopt_observations_size(test, &rows, &cols, &count));
    check(specopt_result_count_unseen(result, test, &unseen_rows, &unseen_cols));
    if (unseen_rows || unseen_cols)
        fprintf(stderr,
                "warning: %lld of the test file's %lld row ids and %lld of its %lld column ids were never seen in "
                "training; if that is unexpected, check the order of its columns.\n",
                (long long)unseen_rows, (long long)rows, (long long)unseen_cols, (long long)cols);
    printf("test_rmse: %.6g\n", root_mean_square_error(result, test));
}

static specopt_observations *read_features(const char *file) {
    if (!file) return NULL;
    specopt_options *wide;
    check(specopt_options_new(&wide));
    check(specopt_options_set(wide, "layout", "wide"));
    specopt_observations *features = read_file(file, wide);
    specopt_options_free(wide);
    return features;
}

// Fits FILE, or generated ratings.
static specopt_result *fit(const char *file, const char *fill, const char *const features[2],
                           const specopt_options *options, specopt_observations **test) {
    specopt_observations *train;
    if (file) train = read_file(file, options);
    else generate(&train, test);
    if (fill && strcmp(text_of(train, "layout"), "wide"))
        die("--fill needs a wide table, since a list of entries has no gaps to fill; ",
            "if FILE has one column for each variable, add --layout wide");
    specopt_result *result;
    specopt_observations *rows = read_features(features[0]), *cols = read_features(features[1]);
    check(specopt_complete_with_features(train, rows, cols, options, &result));
    specopt_observations_free(rows);
    specopt_observations_free(cols);
    specopt_observations_free(train);
    return result;
}

static void report_model(const specopt_result *result) {
    int64_t count;
    check(specopt_result_count_observations(result, &count));
    report(result, count);
    // A posterior has no penalty, and version 1.0 saved none.
    double draws;
    if (specopt_result_get(result, "draws", &draws, 1) == SPECOPT_OK) printf("draws: %.0f\n", draws);
    else if (count >= 0) report_penalty(result);
    report_choices(result);
}

// Frees the model, and gives one that also has the rows of a file.
static specopt_result *with_new_rows(specopt_result *result, const char *file, const specopt_options *options) {
    specopt_observations *rows = read_file(file, options);
    specopt_result *larger;
    int64_t before, after;
    check(specopt_result_fold_in(result, rows, options, &larger));
    check(specopt_result_count_observations(result, &before));
    check(specopt_result_count_observations(larger, &after));
    print_warnings(larger);
    printf("new_observations: %lld\n", (long long)(after - before));
    specopt_observations_free(rows);
    specopt_result_free(result);
    return larger;
}

static void predict(const specopt_result *result, const char *pairs, const specopt_options *options, const char *to) {
    int64_t count, unseen;
    check(specopt_result_predict_file(result, pairs, options, to, &count, &unseen));
    if (unseen)
        fprintf(stderr, "warning: %lld of the %lld pairs have an id that was never seen, and got only the effects "
                "that are known.\n", (long long)unseen, (long long)count);
    printf("predictions: %lld\n", (long long)count);
}

static int64_t parse_column_count(const char *name, const char *text) {
    double count = parse_number(name, text);
    if (count < 1 || count > UINT32_MAX || count != floor(count)) die("a whole number from 1 is needed after --", name);
    return (int64_t)count;
}

int main(int argc, char **argv) {
    const char *test_file = NULL, *out = NULL, *fill = NULL, *load = NULL, *new_file = NULL;
    const char *pairs = NULL, *best = NULL, *to = NULL, *features[2] = {NULL, NULL};
    const flag flags[] = {{"test", &test_file}, {"out", &out},   {"fill", &fill}, {"load", &load}, {"new", &new_file},
                          {"predict", &pairs},  {"best", &best}, {"to", &to},     {"row-features", &features[0]},
                          {"col-features", &features[1]}, {NULL, NULL}};
    specopt_options *options = logging_options();
    const char *file = parse_arguments(argc, argv, USAGE, flags, options);
    if (load && (file || fill)) die("--load takes the place of a fit, so it goes with neither FILE nor --fill", "");
    if (load && (features[0] || features[1])) die("features belong to a fit, so they do not go with --load", "");
    if (pairs && best) die("--predict and --best would write the same file; give one", "");
    if (!to != !(pairs || best)) die("--to OUT goes with --predict PAIRS or --best N; give both", "");
    const int64_t best_count = best ? parse_column_count("best", best) : 0;

    specopt_observations *test = test_file ? read_file(test_file, options) : NULL;
    specopt_result *result;
    if (load) check(specopt_result_read(load, &result));
    else result = fit(file, fill, features, options, &test);
    report_model(result);
    if (new_file) result = with_new_rows(result, new_file, options);
    if (test) report_test(result, test);
    if (out) check(specopt_result_write(result, out));
    if (fill) check(specopt_result_fill_table(result, file, options, fill));
    if (pairs) predict(result, pairs, options, to);
    if (best) check(specopt_result_write_best_columns(result, best_count, to));

    specopt_result_free(result);
    specopt_observations_free(test);
    specopt_options_free(options);
    return 0;
}
