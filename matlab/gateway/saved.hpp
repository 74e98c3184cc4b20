// The tasks that use a result again: from its folder, its bytes or its arrays.
#ifndef SPECOPT_GATEWAY_SAVED_HPP
#define SPECOPT_GATEWAY_SAVED_HPP

#include <stdlib.h>

#include "inputs.hpp"
#include "maps.hpp"

namespace {

const uint8_t *bytes_of(const Call &call) {
    require(mxIsUint8(call.field("bytes")));
    return static_cast<const uint8_t *>(mxGetData(call.field("bytes")));
}

// An info of version 1.1 has no bytes.
void open_arrays(const Call &call, specopt_result **model) {
    const int64_t rows = call.length("row_biases");
    const int64_t cols = call.length("col_biases");
    const int64_t rank = call.length("s");
    const double *range = call.reals("range", 2);
    check(specopt_result_from_factors(rows, cols, rank, call.reals("u", rows * rank), call.reals("s", rank),
                                      call.reals("v", cols * rank), *call.reals("mean", 1), call.reals("row_biases", rows),
                                      call.reals("col_biases", cols), call.text("loss"), range[0], range[1], model));
}

void open_model(const Call &call, specopt_result **model) {
    if (call.field("folder")) {
        check(specopt_result_read(call.text("folder"), model));
    } else if (call.field("bytes")) {
        check(specopt_result_from_bytes(bytes_of(call), call.length("bytes"), model));
    } else {
        open_arrays(call, model);
    }
}

// Opens a model, and folds in any rows that the request has.
void load(Call &call) {
    const bool has_rows = call.field("values") || call.field("file");
    open_model(call, has_rows ? &call.smaller : &call.result);
    if (!has_rows) return;
    read_observations(call);
    check(specopt_result_fold_in(call.smaller, call.observations, call.options, &call.result));
}

// The last bytes that were read from, with their model, so that a loop of predictions opens it once.
class LastModel {
  public:
    ~LastModel() { forget(); }

    const specopt_result *of(const Call &call) {
        const size_t count = static_cast<size_t>(call.length("bytes"));
        if (bytes && count == length && !memcmp(bytes, bytes_of(call), count)) return model;
        forget();
        open_model(call, &model);
        // With no room for a copy, the next call opens the model again.
        bytes = malloc(count);
        length = count;
        if (bytes) memcpy(bytes, bytes_of(call), count);
        return model;
    }

  private:
    void forget() {
        specopt_result_free(model);
        free(bytes);
        model = nullptr;
        bytes = nullptr;
    }

    specopt_result *model = nullptr;
    void *bytes = nullptr;
    size_t length = 0;
} last_model;

const specopt_result *model_to_read(Call &call) {
    if (call.field("bytes")) return last_model.of(call);
    open_model(call, &call.result);
    return call.result;
}

// [rows, cols]
mxArray *size_of_model(Call &call) {
    int64_t rows, cols, length;
    check(specopt_result_size(model_to_read(call), "x", &rows, &cols, &length));
    const double size[] = {static_cast<double>(rows), static_cast<double>(cols)};
    return join({{size, 2}});
}

mxArray *predict_indices(Call &call) {
    const specopt_result *model = model_to_read(call);
    const int64_t count = call.length("rows");
    int64_t rows, cols, length;
    check(specopt_result_size(model, "x", &rows, &cols, &length));
    const bool is_complex = length > rows * cols;
    const auto predict = is_complex ? specopt_result_predict_complex : specopt_result_predict;
    return filled_matrix(count, 1, is_complex, [&](double *values) {
        return predict(model, count, call.integers("rows", count), call.integers("cols", count), 1, values);
    });
}

mxArray *cell_of(mxArray *first, mxArray *second) {
    mxArray *cell = mxCreateCellMatrix(1, 2);
    mxSetCell(cell, 0, first);
    mxSetCell(cell, 1, second);
    return cell;
}

// {predictions, the number of pairs with an unseen id}
mxArray *predict_ids(Call &call) {
    const specopt_result *model = model_to_read(call);
    const Texts rows(call.field("row_ids")), cols(call.field("col_ids"));
    require(rows.count == cols.count);
    mxArray *values = mxCreateDoubleMatrix(static_cast<mwSize>(rows.count), 1, mxREAL);
    int64_t unseen;
    check(specopt_result_predict_ids(model, rows.count, rows.pointers, cols.pointers, mxGetPr(values), &unseen));
    return cell_of(values, mxCreateDoubleScalar(static_cast<double>(unseen)));
}

// {the table with its gaps filled, the number of columns never seen}
mxArray *fill_gaps(Call &call) {
    const specopt_result *model = model_to_read(call);
    read_observations(call);
    int64_t rows, cols, length, unseen;
    check(specopt_result_size(model, "x", &rows, &cols, &length));
    const bool is_complex = length > rows * cols;
    check(specopt_observations_size(call.observations, &rows, &cols, &length));
    mxArray *table = filled_matrix(rows, cols, is_complex, [&](double *values) {
        return specopt_result_fill(model, call.observations, call.options, values, rows * cols * (is_complex ? 2 : 1), &unseen);
    });
    return cell_of(table, mxCreateDoubleScalar(static_cast<double>(unseen)));
}

mxArray *predict_new_rows(Call &call) {
    const specopt_result *model = model_to_read(call);
    read_observations(call);
    int64_t rows, cols, length, new_rows, given_cols, count;
    check(specopt_result_size(model, "x", &rows, &cols, &length));
    check(specopt_observations_size(call.observations, &new_rows, &given_cols, &count));
    return filled_matrix(new_rows, cols, length > rows * cols, [&](double *values) {
        return specopt_result_predict_new_rows(model, call.observations, call.options, values, new_rows * (length / rows));
    });
}

mxArray *fill_file(Call &call) {
    check(specopt_result_fill_table(model_to_read(call), call.text("file"), call.options, call.text("out")));
    return nullptr;
}

// The number of pairs with an unseen id.
mxArray *predict_file(Call &call) {
    int64_t count, unseen;
    check(specopt_result_predict_file(model_to_read(call), call.text("file"), call.options, call.text("out"), &count, &unseen));
    return mxCreateDoubleScalar(static_cast<double>(unseen));
}

// {lower, upper}
mxArray *intervals(Call &call) {
    const specopt_result *model = model_to_read(call);
    const int64_t count = call.length("rows");
    mxArray *lower = mxCreateDoubleMatrix(static_cast<mwSize>(count), 1, mxREAL);
    mxArray *upper = mxCreateDoubleMatrix(static_cast<mwSize>(count), 1, mxREAL);
    check(specopt_result_interval(model, count, call.integers("rows", count), call.integers("cols", count), 1,
                                  *call.reals("level", 1), mxGetPr(lower), mxGetPr(upper)));
    return cell_of(lower, upper);
}

mxArray *imputation(Call &call) {
    const specopt_result *model = model_to_read(call);
    int64_t rows, cols, length;
    check(specopt_result_size(model, "x", &rows, &cols, &length));
    return filled_matrix(rows, cols, false, [&](double *values) {
        return specopt_result_imputation(model, *call.integers("index", 1), *call.integers("count", 1), values, rows * cols);
    });
}

void split_frames(Call &call) {
    open_model(call, &call.smaller);
    const Matrix data(call, "data", "data_shape");
    const int32_t axis = *call.integers("dimension", 1) == 1 ? SPECOPT_ROWS : SPECOPT_COLS;
    check(specopt_result_split(call.smaller, axis, data.rows, data.cols, data.values, &call.result));
}

// {columns, predictions}, each with one column for each row asked about.
mxArray *ranked_columns(Call &call, decltype(&specopt_result_recommend) rank) {
    const specopt_result *model = model_to_read(call);
    const int64_t count = *call.integers("count", 1), length = call.length("rows");
    const int64_t *rows = call.integers("rows", length);
    require(count >= 0);
    mxArray *cols = mxCreateDoubleMatrix(static_cast<mwSize>(count), static_cast<mwSize>(length), mxREAL);
    mxArray *values = mxCreateDoubleMatrix(static_cast<mwSize>(count), static_cast<mwSize>(length), mxREAL);
    int64_t *best = static_cast<int64_t *>(mxCalloc(static_cast<size_t>(count) + 1, sizeof *best));
    for (int64_t i = 0; i < length; i++) {
        double *row_cols = mxGetPr(cols) + i * count, *row_values = mxGetPr(values) + i * count;
        int64_t found;
        check(rank(model, rows[i], 1, count, best, row_values, &found));
        for (int64_t k = 0; k < found; k++) row_cols[k] = static_cast<double>(best[k]);
        for (int64_t k = found; k < count; k++) row_cols[k] = row_values[k] = NAN;
    }
    mxFree(best);
    return cell_of(cols, values);
}

} // namespace

#endif
