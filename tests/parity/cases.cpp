// The cases of cases.txt in C++.
#include <cstdio>
#include <fstream>
#include <specopt.hpp>

using namespace specopt;
using Numbers = std::vector<double>;

// The rows from `first` on, column by column.
static Numbers table(int first, int rows, int cols, bool has_gaps = true) {
    Numbers values;
    for (int j = 0; j < cols; j++) {
        for (int i = first; i < first + rows; i++) {
            const double signal = (i * 7 % 11 - 5) * (j * 3 % 7 - 3) / 8.0 + (i * 5 % 13 - 6) * (j * 2 % 5 - 2) / 16.0;
            const double noise = ((i * i * 31 + j * j * 17 + i * j) % 19 - 9) / 64.0;
            values.push_back(has_gaps && (3 * i + 5 * j + i * j) % 11 == 0 ? NAN : signal + noise);
        }
    }
    return values;
}

static Numbers bytes_of(const char *path) {
    std::ifstream file(path, std::ios::binary);
    return {std::istreambuf_iterator<char>(file), {}};
}

static Numbers solved(const std::string &task, Options &options) {
    const auto data = Observations::from_dense(30, 12, table(0, 30, 12));
    Problem problem(SPECOPT_SINGULAR_VALUES, 30, 12);
    problem.set_penalty("nuclear", 1).set_observations(data);
    if (task == "start-from-factors") problem.set_start(table(0, 30, 2, false), {2, 1}, table(30, 12, 2, false));
    else if (task == "start-from-result") problem.set_start(problem.solve());
    else if (task == "progress") options.set_progress([](const Progress &state) { return state.iteration == 2; });
    else if (task == "bounds") problem.add_bounds(Map::identity(), -1, 1);
    else if (task == "l1") problem.add_l1(Map::identity(), 0.125);
    else if (task == "product-map")
        problem.set_misfit(Map::product({40, 30, table(5, 40, 30, false)}), {40, 12, table(0, 40, 12)});
    else if (task == "entry-loss")
        problem.set_entry_loss(data, [](In predictions, In observed, Out values, Out derivatives) {
            for (std::size_t k = 0; k < values.size(); k++) {
                const double misfit = predictions[k] - observed[k];
                values[k] = misfit * misfit;
                derivatives[k] = 2 * misfit;
            }
        });
    else throw std::invalid_argument(task);
    return problem.solve(options).array("s");
}

// Each variable in turn, and then each term's point.
static Numbers in_variables(const std::string &task, const Options &options) {
    Problem problem(SPECOPT_SINGULAR_VALUES, 6, 6);
    const Variable X = problem.variable();
    const Numbers values = table(0, 6, 6, false);
    const Dense data(6, 6, values);
    std::size_t terms = 0;
    if (task == "two-variables") {
        const Variable c = problem.set_penalty("nuclear", 1).add_variable(Description(SPECOPT_GENERAL, 2));
        problem.set_misfit(X + Map::matrix({36, 2, table(3, 36, 2, false)}).reshaped(6, 6)(c), {6, 6, table(0, 6, 6)});
    } else if (task == "terms-on-images") {
        const Variable Y = problem.add_variable(Description(SPECOPT_GENERAL, 6, 6).set_ridge(1));
        problem.set_misfit(X + Y, data).add_spectral(X - 0.5 * Y, Description(SPECOPT_SINGULAR_VALUES).set_penalty("nuclear", 0.25));
        problem.add_semidefinite(X + 1).add_group_norm(Y, 0.125, SPECOPT_ROWS).add_ball(data - Y, 4);
        terms = 4;
    } else {
        problem.set_penalty("schatten", 0.5, 1.5);
        problem.set_misfit(X + problem.add_variable(Description(SPECOPT_SINGULAR_VALUES, 6, 6).set_weighted_nuclear({1, 0.5})), data);
    }
    const Result result = problem.solve(options);
    Numbers numbers = result.array("x", X);
    const auto append = [&](const Numbers &more) { numbers.insert(numbers.end(), more.begin(), more.end()); };
    append(result.array("x", problem.variable(1)));
    for (std::size_t term = 0; term < terms; term++) append(result.image(term));
    return numbers;
}

static Numbers run(const std::string &task, Options &options) {
    const Numbers values = table(0, 30, 12);
    const auto data = Observations::from_dense(30, 12, values);
    const auto more = Observations::from_dense(3, 12, table(40, 3, 12));
    const auto from_file = [&] { return complete(Observations::read("table.csv"), options); };
    if (task == "complete") return complete(data, options).array("s");
    if (task == "read-file") return from_file().predict_ids({"r7"}, {"b"}).values;
    if (task == "fill") return complete(data, options).fill(more).values;
    if (task == "fill-file") return from_file().fill_table("table.csv", "out.csv"), bytes_of("out.csv");
    if (task == "predict-file") return from_file().predict_file("pairs.csv", "out.csv"), bytes_of("out.csv");
    if (task == "new-rows") return complete(data, options).predict_new_rows(more);
    if (task == "copy-and-fold-in") return {Result::from_bytes(complete(data, options).to_bytes()).fold_in(more).predict(31, 2)};
    if (task == "recommend") return {complete(data, options).recommend(0, 1)[0].second};
    if (task == "best-columns") return {complete(data, options).best_columns(0, 1)[0].second};
    if (task == "symmetric") return complete(Observations::from_dense(12, 12, table(0, 12, 12)), options.set("symmetric", "true")).array("s");
    if (task == "complex") {
        const auto imaginary = Observations::from_dense(30, 12, table(11, 30, 12));
        return complete(Observations::from_parts(data, imaginary), options).array("s");
    }
    if (task == "intervals") return {complete(data, options).interval(3, 4, 0.8).second};
    if (task == "imputations") return complete(data, options).imputations(2)[1];
    if (task == "features") {
        const auto features = Observations::from_dense(30, 2, table(0, 30, 2, false));
        return {complete_with_features(data, &features, nullptr, options).predict(0, 0)};
    }
    if (task == "robust-pca") return robust_pca(30, 12, values, options).array("s");
    if (task == "split") return robust_pca(30, 12, values, options).split(SPECOPT_ROWS, 3, 12, table(40, 3, 12)).array("s");
    if (task == "sdpa") return {Problem::read_sdpa("cut.dat-s").solve(options).number("objective")};
    if (task == "two-variables" || task == "terms-on-images" || task == "schatten-and-weighted-nuclear") return in_variables(task, options);
    return solved(task, options);
}

int main() {
    std::ifstream cases("cases.txt");
    for (std::string line; std::getline(cases, line);) {
        std::istringstream words(line);
        std::string task;
        words >> task;
        Options options;
        options.set_warning_handler(nullptr);
        for (std::string word; words >> word;) options.set(word.substr(0, word.find('=')), word.substr(word.find('=') + 1));
        const Numbers numbers = run(task, options);
        double sum = 0;
        for (std::size_t k = 0; k < numbers.size(); k++) sum += static_cast<double>(k % 7 + 1) * numbers[k];
        std::printf("%s: %.9g\n", line.c_str(), sum);
    }
}
