// Every export, with each argument in turn spoilt in every way that its kind allows.
#include "expect.h"

static int site, target;
static int hit(void) { return site++ == target; }

// Makes the call once for each way to spoil it, and last as it stands, when it must succeed.
#define SPOIL(call) for (target = 0; prepare(), judge(call, #call, __LINE__); target++) {}

// Leaves a message that every refusal must replace.
static void prepare(void) {
    const char *text;
    site = 0;
    FAILS(specopt_options_describe(-7, &text, &text, &text), SPECOPT_ERROR_INVALID, "-7");
}

// Whether an argument was spoilt.
static int judge(int32_t code, const char *call, int line) {
    const int spoilt = site > target, told = *specopt_last_error() && !strstr(specopt_last_error(), "-7");
    const int refused = code == SPECOPT_ERROR_INVALID || code == SPECOPT_ERROR_MEMORY || code == SPECOPT_ERROR_IO;
    const int holds = spoilt ? refused && told : code == SPECOPT_OK && target > 0;
    if (!holds) fprintf(stderr, "way %d gave the code %d\n", target, (int)code);
    expect(holds, call, __FILE__, line);
    return spoilt;
}

// A live handle of a type that only the functions on measurements take, and one for those.
static void *stranger, *other_stranger;

#define OR(bad, good) (hit() ? (bad) : (good))
#define POINTER(p) OR(NULL, p)
#undef OPTIONAL // windows.h has one.
#define OPTIONAL(h) OR(stranger, h)
#define HANDLE(h) POINTER(OPTIONAL(h))
#define MAP(h) POINTER(OR(other_stranger, h))
#define SIZE(n) OR(-1, OR(INT64_MIN, OR(INT64_MAX, n)))
#define EXTENT(n) OR(0, SIZE(n))
#define ROOM(n) OR((n) - 1, SIZE(n))
#define BASE OR(2, OR(-1, 0))
#define CONSTANT(c) OR(0, OR(9999, c))
#define NAME(text) POINTER(OR("nonsense", OR("\xff", text)))
#define FINITE(x) OR(NAN, OR(INFINITY, OR(-INFINITY, x)))
#define AMOUNT(x) OR(-1, FINITE(x))
#define VALUES POINTER(OR(NANS, OR(INFS, ONES)))
#define WEIGHTS OR(NANS, OR(INFS, OR(NEGATIVE, ONES)))
#define INDICES(good) POINTER(OR(BEYOND, OR(BELOW, good)))

static const double ONES[16] = {1, 2, 1, 3, 1, 1, 2, 1, 1, 3, 1, 1, 2, 1, 1, 1};
static const double NANS[16] = {1, NAN}, INFS[16] = {1, INFINITY}, NEGATIVE[16] = {1, -1};
static const int64_t ROWS[4] = {0, 1, 0, 1}, COLS[4] = {0, 0, 1, 1}, STARTS[3] = {0, 2, 4}, FALLING[3] = {0, 5, 4};
static const int64_t BEYOND[4] = {0, 2, 0, 1}, BELOW[4] = {0, INT64_MIN, 0, 1}, SPLIT[2] = {1, 1}, HUGE_SIDE = 4000000000;

static int32_t smooth(void *data, const double *x, int64_t length, double *value, double *gradient) {
    return (void)data, (void)x, (void)length, (void)gradient, *value = 0, 0;
}
static int32_t zero(void *data, const double *x, int64_t length, double *value) { return smooth(data, x, length, value, NULL); }
static int32_t same(void *data, const double *x, int64_t length, double *out) {
    return (void)data, memcpy(out, x, (size_t)length * sizeof *x), 0;
}
static int32_t prox(void *data, const double *x, int64_t length, double step, double *out) { return (void)step, same(data, x, length, out); }
static int32_t map(void *data, const double *x, int64_t length, double *out, int64_t room) { return (void)room, same(data, x, length, out); }

static int32_t no_loss(void *data, const double *x, const double *observed, int64_t count, double *values, double *derivatives) {
    (void)data, (void)x, (void)observed, (void)count, (void)values, (void)derivatives;
    return 0;
}

static int32_t no_value(void *data, int64_t rank, const double *u, const double *s, const double *v, double *value) {
    (void)data, (void)rank, (void)u, (void)s, (void)v;
    *value = 0;
    return 0;
}

static int32_t no_product(void *data, int32_t transposed, int64_t width, const double *block, double *out) {
    (void)data, (void)transposed, (void)width, (void)block, (void)out;
    return 0;
}

static specopt_options *options;
static specopt_observations *seen;
static specopt_result *result;
static double out[16];
static int64_t a, b, c, indices[4];
static const char *text;

static void spoil_options(void) {
    SPOIL(specopt_options_new(POINTER(&options)));
    SPOIL(specopt_options_set(HANDLE(options), NAME("solver"), NAME("da-icg")));
    SPOIL(specopt_options_set_number(HANDLE(options), NAME("tol"), AMOUNT(1e-6)));
    SPOIL(specopt_options_set_progress(HANDLE(options), NULL, NULL));
    SPOIL(specopt_options_set_log(HANDLE(options), NULL, NULL));
    SPOIL(specopt_options_describe(OR(-1, 0), POINTER(&text), POINTER(&text), POINTER(&text)));
}

static void spoil_observations(void) {
    SPOIL(specopt_observations_new(EXTENT(2), EXTENT(2), SIZE(4), INDICES(ROWS), INDICES(COLS), VALUES, WEIGHTS, BASE,
                                   OPTIONAL(options), POINTER(&seen)));
    SPOIL(specopt_observations_free(OPTIONAL(seen)));
    SPOIL(specopt_observations_from_columns(EXTENT(2), EXTENT(2), ROOM(4), INDICES(ROWS), OR(FALLING, INDICES(STARTS)), VALUES,
                                            WEIGHTS, BASE, OPTIONAL(options), POINTER(&seen)));
    OK(specopt_observations_free(seen));
    FILE *file = fopen("data.csv", "w");
    fputs("a,x,1\nb,y,2\n", file), fclose(file);
    SPOIL(specopt_observations_read(NAME("data.csv"), OPTIONAL(options), POINTER(&seen)));
    SPOIL(specopt_observations_id(HANDLE(seen), CONSTANT(SPECOPT_ROWS), OR(2, SIZE(1)), BASE, POINTER(&text)));
    OK(specopt_observations_free(seen));
    SPOIL(specopt_paper_observations(NAME("binomial"), 0, POINTER(&seen)));
    OK(specopt_observations_free(seen));
    FAILS(specopt_observations_from_dense(HUGE_SIDE, HUGE_SIDE, ONES, NULL, &seen), SPECOPT_ERROR_INVALID, "");
    SPOIL(specopt_observations_from_dense(EXTENT(2), EXTENT(2), POINTER(OR(INFS, ONES)), WEIGHTS, POINTER(&seen)));
    specopt_observations *pairs;
    SPOIL(specopt_observations_complex(HANDLE(seen), HANDLE(seen), POINTER(&pairs)));
    FAILS(specopt_observations_get(pairs, 0, NULL, NULL, out, 4), SPECOPT_ERROR_INVALID, "complex");
    OK(specopt_observations_free(pairs));
    SPOIL(specopt_observations_size(HANDLE(seen), POINTER(&a), POINTER(&b), POINTER(&c)));
    SPOIL(specopt_observations_text(HANDLE(seen), NAME("summary"), POINTER(&text)));
    SPOIL(specopt_observations_get_dense(HANDLE(seen), POINTER(out), ROOM(4)));
    SPOIL(specopt_observations_get(HANDLE(seen), BASE, indices, NULL, out, ROOM(4)));
}

static int32_t first_two(void *data, const double *x, int64_t length, double *out, int64_t count) {
    return (void)length, same(data, x, count, out);
}
static int32_t padded(void *data, const double *x, int64_t length, const double *y, int64_t count, double *out) {
    return (void)x, (void)length, same(data, y, count, out);
}

static void spoil_constraints(void) {
    specopt_map *whole;
    specopt_problem *made;
    OK(specopt_map_identity(&whole));
    FILE *file = fopen("program.dat-s", "w");
    fputs("1\n1\n2\n1\n1 1 1 1 1\n", file);
    fclose(file);
    SPOIL(specopt_problem_read_sdpa(NAME("program.dat-s"), POINTER(&made)));
    SPOIL(specopt_problem_size_of_image(HANDLE(made), MAP(whole), POINTER(&a), POINTER(&b)));
    SPOIL(specopt_problem_add_bounds(HANDLE(made), MAP(whole), EXTENT(2), EXTENT(2), VALUES, POINTER(OR(NANS, ONES)), 0));
    SPOIL(specopt_problem_add_l1(HANDLE(made), MAP(whole), EXTENT(2), EXTENT(2), POINTER(WEIGHTS)));
    SPOIL(specopt_problem_add_term(HANDLE(made), MAP(whole), zero, POINTER(prox), NULL));
    SPOIL(specopt_problem_set_constraint_function(HANDLE(made), EXTENT(2), POINTER(first_two), POINTER(padded), POINTER(same), NULL,
                                                  OR(0, AMOUNT(1)), AMOUNT(0), AMOUNT(0)));
    OK(specopt_problem_free(made));
    OK(specopt_map_free(whole));
}

static void spoil_variables(void) {
    specopt_problem *problem, *variable;
    specopt_map *second, *made;
    int32_t flag;
    OK(specopt_problem_new(SPECOPT_SINGULAR_VALUES, 2, 2, &problem));
    OK(specopt_problem_new(SPECOPT_SYMMETRIC, 2, 2, &variable));
    SPOIL(specopt_problem_set_weighted_nuclear(HANDLE(variable), POINTER(WEIGHTS), EXTENT(2)));
    SPOIL(specopt_problem_set_max_rank(HANDLE(variable), EXTENT(1)));
    SPOIL(specopt_problem_add_variable(HANDLE(problem), HANDLE(variable), POINTER(&a)));
    SPOIL(specopt_problem_set_linear_of(HANDLE(problem), OR(2, SIZE(1)), EXTENT(2), EXTENT(2), VALUES, 0));
    SPOIL(specopt_problem_set_linear_sparse_of(HANDLE(problem), OR(2, SIZE(1)), SIZE(4), INDICES(ROWS), INDICES(COLS), VALUES, BASE, 0));
    SPOIL(specopt_map_variable(SIZE(1), POINTER(&second)));
    SPOIL(specopt_map_compose(MAP(second), MAP(second), POINTER(&made)));
    OK(specopt_map_free(made));
    SPOIL(specopt_map_sum(1, MAP(second), 2, OR(other_stranger, second), POINTER(&made)));
    OK(specopt_map_free(made));
    SPOIL(specopt_map_shift(MAP(second), SIZE(2), SIZE(2), VALUES, 0, POINTER(&made)));
    OK(specopt_map_free(made));
    SPOIL(specopt_map_reshape(MAP(second), EXTENT(4), EXTENT(1), POINTER(&made)));
    SPOIL(specopt_problem_image_is_complex(HANDLE(problem), MAP(second), POINTER(&flag)));
    SPOIL(specopt_problem_add_spectral(HANDLE(problem), MAP(OR(made, second)), HANDLE(variable)));
    SPOIL(specopt_problem_add_semidefinite(HANDLE(problem), MAP(OR(made, second))));
    SPOIL(specopt_problem_add_group_norm(HANDLE(problem), MAP(second), 1, POINTER(WEIGHTS), EXTENT(2)));
    SPOIL(specopt_problem_add_ball(HANDLE(problem), MAP(second), AMOUNT(1)));
    FAILS(specopt_problem_add_variable(variable, problem, &a), SPECOPT_ERROR_INVALID, "further variables");
    OK(specopt_map_free(made));
    OK(specopt_map_free(second));
    OK(specopt_problem_free(variable));
    OK(specopt_problem_free(problem));
}

static void spoil_maps(void) {
    specopt_map *made;
    specopt_problem *problem;
    SPOIL(specopt_map_diagonal(POINTER(&made)));
    SPOIL(specopt_map_free(OPTIONAL(made)));
    SPOIL(specopt_map_entries(SIZE(4), POINTER(OR(BELOW, ROWS)), POINTER(OR(BELOW, COLS)), BASE, POINTER(&made)));
    OK(specopt_map_free(made));
    SPOIL(specopt_map_product(EXTENT(2), EXTENT(2), VALUES, EXTENT(2), EXTENT(2), VALUES, 0, POINTER(&made)));
    SPOIL(specopt_map_size_of_x(HANDLE(made), SIZE(2), SIZE(2), POINTER(&a), POINTER(&b)));
    OK(specopt_map_free(made));
    SPOIL(specopt_map_matrix(EXTENT(2), EXTENT(4), VALUES, 1, POINTER(&made)));
    OK(specopt_map_free(made));
    SPOIL(specopt_map_sparse(EXTENT(2), EXTENT(2), SIZE(4), INDICES(ROWS), INDICES(COLS), VALUES, BASE, 0, POINTER(&made)));
    OK(specopt_map_free(made));
    SPOIL(specopt_map_callbacks(SIZE(4), 0, POINTER(map), POINTER(map), NULL, POINTER(&made)));
    OK(specopt_map_free(made));
    SPOIL(specopt_map_identity(POINTER(&made)));

    OK(specopt_problem_new(SPECOPT_SYMMETRIC, 2, 2, &problem));
    SPOIL(specopt_problem_set_misfit(HANDLE(problem), HANDLE(made), ROOM(2), ROOM(2), POINTER(OR(INFS, ONES)), OR(1, 0), WEIGHTS,
                                     NULL, NULL));
    OK(specopt_map_free(made));
    SPOIL(specopt_problem_set_linear(HANDLE(problem), ROOM(2), ROOM(2), VALUES, OR(1, 0)));
    SPOIL(specopt_problem_set_linear_sparse(HANDLE(problem), SIZE(4), INDICES(ROWS), INDICES(COLS), VALUES, BASE, OR(1, 0)));
    SPOIL(specopt_problem_set_box(HANDLE(problem), OR(NAN, OR(2, 0)), OR(NAN, OR(-INFINITY, 1))));
    OK(specopt_problem_free(problem));
}

static void spoil_problem(void) {
    specopt_problem *problem;
    SPOIL(specopt_paper_start(HANDLE(seen), 0, POINTER(out), ROOM(4)));
    SPOIL(specopt_paper_problem(HANDLE(seen), AMOUNT(1), AMOUNT(1), AMOUNT(1), OR(0, AMOUNT(1)), POINTER(&problem)));
    SPOIL(specopt_problem_free(OPTIONAL(problem)));
    SPOIL(specopt_problem_new(CONSTANT(SPECOPT_SYMMETRIC), ROOM(2), EXTENT(2), POINTER(&problem)));
    SPOIL(specopt_problem_set_semidefinite(HANDLE(problem), 1));
    OK(specopt_problem_free(problem));
    SPOIL(specopt_problem_new(CONSTANT(SPECOPT_SINGULAR_VALUES), EXTENT(2), EXTENT(2), POINTER(&problem)));
    SPOIL(specopt_problem_set_blocks(HANDLE(problem), INDICES(SPLIT), ROOM(2), INDICES(SPLIT), ROOM(2)));
    SPOIL(specopt_problem_set_f1(HANDLE(problem), POINTER(smooth), NULL));
    SPOIL(specopt_problem_set_entry_loss(HANDLE(problem), HANDLE(seen), POINTER(no_loss), NULL));
    SPOIL(specopt_problem_set_f1_operator(HANDLE(problem), POINTER(no_value), POINTER(no_product), NULL));
    SPOIL(specopt_problem_set_observations(HANDLE(problem), HANDLE(seen)));
    SPOIL(specopt_problem_set_penalty(HANDLE(problem), NAME("mcp"), AMOUNT(0.5), OR(0, OR(-1, OR(INFINITY, OR(-INFINITY, 3))))));
    SPOIL(specopt_problem_set_f2(HANDLE(problem), POINTER(smooth), NULL));
    SPOIL(specopt_problem_set_h(HANDLE(problem), POINTER(zero), POINTER(prox), NULL));
    SPOIL(specopt_problem_set_tau(HANDLE(problem), AMOUNT(1), OR(0, AMOUNT(1))));
    SPOIL(specopt_problem_set_ridge(HANDLE(problem), AMOUNT(1)));
    SPOIL(specopt_problem_set_ball(HANDLE(problem), OR(NAN, OR(-1, INFINITY))));
    SPOIL(specopt_problem_set_projection(HANDLE(problem), POINTER(same), NULL));
    SPOIL(specopt_problem_set_curvature(HANDLE(problem), OR(INFINITY, 0), OR(INFINITY, 1), OR(-INFINITY, NAN), OR(INFINITY, NAN)));
    SPOIL(specopt_problem_set_start(HANDLE(problem), VALUES, OR(5, ROOM(4))));
    SPOIL(specopt_problem_set_start_factors(HANDLE(problem), SIZE(2), VALUES, VALUES, VALUES));
    SPOIL(specopt_problem_check(HANDLE(problem), OPTIONAL(options)));
    SPOIL(specopt_solve(HANDLE(problem), OPTIONAL(options), POINTER(&result)));
    SPOIL(specopt_problem_set_start_result(HANDLE(problem), HANDLE(result)));
    EXPECT(outcome(result) == SPECOPT_CONVERGED);
    SPOIL(specopt_result_free(OPTIONAL(result)));
    OK(specopt_problem_free(problem));
}

static void spoil_saved_models(void) {
    static const char *const IDS[] = {"1", "2"}, *const TWICE[] = {"1", "1"}, *const HOLED[] = {"1", NULL};
    specopt_result *other;
    int64_t best[2];
    SPOIL(specopt_result_read(POINTER(OR("absent", "folder")), POINTER(&other)));
    OK(specopt_result_free(other));
    SPOIL(specopt_result_fold_in(HANDLE(result), HANDLE(seen), OPTIONAL(options), POINTER(&other)));
    OK(specopt_result_free(other));
    SPOIL(specopt_result_predict_new_rows(HANDLE(result), HANDLE(seen), OPTIONAL(options), POINTER(out), ROOM(4)));
    SPOIL(specopt_result_id(HANDLE(result), OR(9999, SPECOPT_ROWS), OR(2, SIZE(1)), BASE, POINTER(&text)));
    SPOIL(specopt_result_count_observations(HANDLE(result), POINTER(&a)));
    SPOIL(specopt_result_predict_ids(HANDLE(result), SIZE(2), POINTER(OR(HOLED, IDS)), POINTER(IDS), POINTER(out), POINTER(&a)));
    SPOIL(specopt_result_best_columns(HANDLE(result), OR(2, SIZE(1)), BASE, SIZE(2), POINTER(best), POINTER(out), POINTER(&a)));
    SPOIL(specopt_result_recommend(HANDLE(result), OR(2, SIZE(1)), BASE, SIZE(2), POINTER(best), POINTER(out), POINTER(&a)));
    SPOIL(specopt_result_write_best_columns(HANDLE(result), SIZE(2), POINTER(OR("data.csv/out", "out.csv"))));
    SPOIL(specopt_result_predict_file(HANDLE(result), NAME("data.csv"), OPTIONAL(options), POINTER(OR("data.csv/out", "out.csv")), POINTER(&a), POINTER(&b)));
    specopt_result *plain;
    OK(specopt_robust_pca(2, 2, (const double[]){1, 2, 2, 4}, NULL, &plain));
    SPOIL(specopt_result_set_ids(HANDLE(plain), POINTER(OR(HOLED, IDS)), OR(1, SIZE(2)), POINTER(IDS), SIZE(2)));
    OK(specopt_result_free(plain));
    SPOIL(specopt_observations_set_ids(HANDLE(seen), POINTER(OR(TWICE, IDS)), OR(1, SIZE(2)), POINTER(OR(HOLED, IDS)), SIZE(2)));
}

static void spoil_posterior(void) {
    specopt_options *sampling;
    specopt_result *sample;
    OK(specopt_options_new(&sampling));
    OK(specopt_options_set(sampling, "draws", "4"));
    SPOIL(specopt_complete_with_features(HANDLE(seen), OPTIONAL(seen), OPTIONAL(seen), HANDLE(sampling), POINTER(&sample)));
    SPOIL(specopt_result_interval(OR(result, HANDLE(sample)), SIZE(4), INDICES(ROWS), INDICES(COLS), BASE, OR(1, AMOUNT(0.9)),
                                  POINTER(out), POINTER(out + 4)));
    SPOIL(specopt_result_imputation(OR(result, HANDLE(sample)), OR(2, SIZE(1)), OR(5, EXTENT(2)), POINTER(out), ROOM(4)));
    SPOIL(specopt_result_fill(HANDLE(sample), HANDLE(seen), OPTIONAL(options), POINTER(out), ROOM(4), POINTER(&a)));
    OK(specopt_result_free(sample));
    OK(specopt_options_free(sampling));
}

static void spoil_copies(void) {
    static uint8_t bytes[10000];
    specopt_result *copy;
    int64_t length;
    SPOIL(specopt_result_count_bytes(HANDLE(result), 1, POINTER(&length)));
    EXPECT(length <= (int64_t)sizeof bytes);
    SPOIL(specopt_result_to_bytes(HANDLE(result), 1, POINTER(bytes), ROOM(length)));
    FAILS(specopt_result_from_bytes(bytes, length - 1, &copy), SPECOPT_ERROR_FORMAT, "cut short");
    SPOIL(specopt_result_from_bytes(POINTER(bytes), SIZE(length), POINTER(&copy)));
    OK(specopt_result_free(copy));
    SPOIL(specopt_result_from_factors(EXTENT(2), EXTENT(2), SIZE(2), VALUES, VALUES, VALUES, FINITE(0.5), VALUES, VALUES,
                                      NAME("poisson"), OR(NAN, OR(3000, 0)), OR(NAN, 2000), POINTER(&copy)));
    // The sums at (0, 0) and (1, 1) are 0.5 + 1 + 1 + (1 + 2) and 0.5 + 2 + 2 + (4 + 18).
    OK(specopt_result_predict(copy, 4, ROWS, COLS, 0, out));
    EXPECT(fabs(out[0] - exp(5.5)) < 1e-12 && out[3] == 2000);
    OK(specopt_result_free(copy));
}

static void spoil_models_and_results(void) {
    int32_t ending;
    FAILS(specopt_robust_pca(HUGE_SIDE, HUGE_SIDE, ONES, NULL, &result), SPECOPT_ERROR_INVALID, "");
    SPOIL(specopt_robust_pca(EXTENT(4), EXTENT(4), POINTER(OR(INFS, ONES)), OPTIONAL(options), POINTER(&result)));
    specopt_result *split;
    SPOIL(specopt_result_split(HANDLE(result), CONSTANT(SPECOPT_COLS), OR(3, EXTENT(4)), EXTENT(2), POINTER(OR(INFS, ONES)), POINTER(&split)));
    OK(specopt_result_free(split));
    OK(specopt_result_free(result));
    SPOIL(specopt_robust_pca_complex(EXTENT(2), EXTENT(2), POINTER(OR(INFS, ONES)), OPTIONAL(options), POINTER(&result)));
    FAILS(specopt_result_predict(result, 1, ROWS, COLS, 0, out), SPECOPT_ERROR_INVALID, "complex");
    SPOIL(specopt_result_predict_complex(HANDLE(result), SIZE(2), INDICES(ROWS), INDICES(COLS), BASE, POINTER(out)));
    OK(specopt_result_free(result));
    SPOIL(specopt_complete(HANDLE(seen), OPTIONAL(options), POINTER(&result)));
    SPOIL(specopt_result_outcome(HANDLE(result), POINTER(&ending)));
    SPOIL(specopt_result_text(HANDLE(result), NAME("outcome"), POINTER(&text)));
    SPOIL(specopt_result_name(HANDLE(result), OR(-1, 0), POINTER(&text)));
    SPOIL(specopt_result_size(HANDLE(result), NAME("x"), POINTER(&a), POINTER(&b), POINTER(&c)));
    SPOIL(specopt_result_get(HANDLE(result), NAME("x"), POINTER(out), ROOM(4)));
    SPOIL(specopt_result_predict(HANDLE(result), SIZE(4), INDICES(ROWS), INDICES(COLS), BASE, POINTER(out)));
    SPOIL(specopt_result_predict_observations(HANDLE(result), HANDLE(seen), POINTER(out), ROOM(4)));
    SPOIL(specopt_result_count_unseen(HANDLE(result), HANDLE(seen), POINTER(&a), POINTER(&b)));
    FILE *table = fopen("table.csv", "w");
    fputs(",1,2\n1,0.5,\n2,1.5,2.5\n", table);
    fclose(table);
    OK(specopt_options_set(options, "layout", "wide"));
    SPOIL(specopt_result_fill_table(HANDLE(result), NAME("table.csv"), OPTIONAL(options), POINTER(OR("data.csv/out", "out.csv"))));
    SPOIL(specopt_result_write(HANDLE(result), POINTER(OR("data.csv/folder", "folder"))));
    spoil_posterior();
    spoil_saved_models();
    spoil_copies();
    OK(specopt_result_free(result));
}

static void spoil_tables(void) {
    static const double CODES[4] = {0, 1, 1, 0}, GAPPY[4] = {1, 2, NAN, 4};
    const char *const ids[4] = {"a", "b", "c", "d"}, *const twice[4] = {"a", "a", "c", "d"}, *text;
    specopt_table *table, *fills;
    specopt_observations *cells;
    int64_t rows, cols;
    SPOIL(specopt_table_new(SIZE(4), OR(twice, ids), POINTER(&table)));
    SPOIL(specopt_table_add(HANDLE(table), POINTER("kind"), NAME("words"), POINTER(OR(ONES, OR(INFS, CODES))), POINTER(ids), SIZE(2)));
    OK(specopt_table_add(table, "size", "numbers", GAPPY, NULL, 0));
    SPOIL(specopt_observations_from_table(HANDLE(table), OPTIONAL(NULL), POINTER(&cells)));
    OK(specopt_complete(cells, NULL, &result));
    SPOIL(specopt_result_fill_gaps(HANDLE(result), HANDLE(table), OPTIONAL(NULL), POINTER(&fills)));
    SPOIL(specopt_table_describe(HANDLE(fills), POINTER(&rows), POINTER(&cols), POINTER(&text)));
    SPOIL(specopt_table_column(HANDLE(fills), OR(2, OR(-1, 1)), POINTER(out), ROOM(4), POINTER(&text)));
    EXPECT(rows == 4 && cols == 2 && !strcmp(text, "size") && isnan(out[0]) && out[2] > 0);
    SPOIL(specopt_table_word(HANDLE(fills), OR(2, 0), OR(-1, 1), POINTER(&text)));
    EXPECT(!strcmp(text, "b"));
    OK(specopt_table_free(fills));
    OK(specopt_result_free(result));
    specopt_options *drawing;
    OK(specopt_options_new(&drawing));
    OK(specopt_options_set(drawing, "draws", "2"));
    OK(specopt_complete(cells, drawing, &result));
    SPOIL(specopt_result_impute_gaps(HANDLE(result), OPTIONAL(table), OR(2, SIZE(1)), SIZE(2), OPTIONAL(NULL), POINTER(&fills)));
    OK(specopt_options_free(drawing));
    SPOIL(specopt_table_free(OPTIONAL(table)));
    OK(specopt_table_free(fills));
    OK(specopt_observations_free(cells));
    OK(specopt_result_free(result));
}

static void spoil_measurements(void) {
    specopt_measurements *measurements;
    SPOIL(specopt_measurements_from_operator(EXTENT(2), EXTENT(2), POINTER(map), POINTER(map), NULL, POINTER(&measurements)));
    SPOIL(specopt_measurements_free(OR(other_stranger, measurements)));
    FAILS(specopt_measurements_from_masks(HUGE_SIDE, HUGE_SIDE, HUGE_SIDE, ONES, &measurements), SPECOPT_ERROR_INVALID, "");
    SPOIL(specopt_measurements_from_masks(EXTENT(2), EXTENT(1), EXTENT(4), VALUES, POINTER(&measurements)));
    OK(specopt_measurements_free(measurements));
    FAILS(specopt_measurements_from_dense(HUGE_SIDE, HUGE_SIDE, ONES, &measurements), SPECOPT_ERROR_INVALID, "");
    SPOIL(specopt_measurements_from_dense(EXTENT(4), EXTENT(2), VALUES, POINTER(&measurements)));
    SPOIL(specopt_measurements_intensities(MAP(measurements), VALUES, ROOM(4), POINTER(out), ROOM(4)));
    SPOIL(specopt_phase_retrieval(MAP(measurements), POINTER(OR(INFS, out)), ROOM(4), OPTIONAL(options), POINTER(&result)));
    OK(specopt_result_free(result));
    OK(specopt_measurements_free(measurements));
}

int main(void) {
    specopt_measurements *measurements;
    OK(specopt_measurements_from_dense(1, 1, ONES, &measurements));
    stranger = measurements;
    spoil_options();
    other_stranger = options;
    spoil_observations();
    spoil_maps();
    spoil_variables();
    spoil_constraints();
    spoil_problem();
    spoil_models_and_results();
    spoil_tables();
    spoil_measurements();
    SPOIL(specopt_options_free(OPTIONAL(options)));
    OK(specopt_observations_free(seen));
    OK(specopt_measurements_free(measurements));
    return 0;
}
