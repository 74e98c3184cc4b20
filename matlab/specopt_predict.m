function [values, unseen] = specopt_predict(model, rows, cols)
    % SPECOPT_PREDICT  Predict from a model, by id or by index.
    %   MODEL is a folder, the INFO of a solve or a model, or INFO.bytes.
    %
    %   [VALUES, UNSEEN] = SPECOPT_PREDICT(MODEL, ROW_IDS, COL_IDS) takes two cell arrays
    %   of text, and gives a column with one prediction for each pair. An id that was never
    %   seen gets the effects that are known; UNSEEN counts such pairs, with a warning.
    %
    %   VALUES = SPECOPT_PREDICT(MODEL, ROWS, COLS) takes indices, as many of each or one of
    %   either. If MODEL is not a completion, it gives entries of X.
    %
    %   See also specopt_load, specopt_best_columns.
    request = model_request(model, struct());
    is_index = @(given) isnumeric(given) || islogical(given) || isequal(given, ':');
    if is_index(rows) && is_index(cols)
        values = by_index(request, rows, cols);
        unseen = 0;
    else
        [values, unseen] = by_id(request, rows, cols);
    end
end

function [values, unseen] = by_id(request, row_ids, col_ids)
    request.row_ids = as_bytes('row_ids', row_ids);
    request.col_ids = as_bytes('col_ids', col_ids);
    if nnz(request.row_ids == 0) ~= nnz(request.col_ids == 0)
        error('specopt:invalid', 'row_ids and col_ids differ in length');
    end
    answer = call_library('predict_ids', request, {});
    [values, unseen] = answer{:};
    if unseen > 0
        warning('specopt:unseen', '%d of the %d pairs have an id that was never seen.', unseen, numel(values));
    end
end

function values = by_index(request, rows, cols)
    i = indices(request, rows, 1);
    j = indices(request, cols, 2);
    if numel(i) ~= numel(j) && ~isscalar(i) && ~isscalar(j)
        error('specopt:invalid', 'rows and cols differ in length');
    end
    request.rows = int64(i + zeros(size(j)));
    request.cols = int64(j + zeros(size(i)));
    values = call_library('predict_indices', request, {});
    if numel(values) == numel(rows)
        values = reshape(values, size(rows));
    end
end

function column = indices(request, given, axis)
    if ischar(given)
        extents = call_library('size', request, {});
        given = 1:extents(axis);
    elseif islogical(given)
        given = find(given);
    end
    column = full(double(given(:)));
    if ~isreal(column) || any(column < 1 | column ~= fix(column))
        error('specopt:invalid', 'rows and cols must be whole numbers from 1');
    end
end
