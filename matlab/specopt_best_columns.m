function [cols, values] = specopt_best_columns(model, rows, count)
    % SPECOPT_BEST_COLUMNS  The best columns that rows of a model have no entry in.
    %   [COLS, VALUES] = SPECOPT_BEST_COLUMNS(MODEL, ROWS, COUNT) gives, for each of ROWS,
    %   a row of COUNT columns, best first, and their predictions. Where fewer are left,
    %   the rest is NaN. MODEL is a folder, the INFO of a completion, or INFO.bytes.
    %
    %   See also specopt_load, specopt_predict.
    is_whole = @(x) isnumeric(x) && isreal(x) && all(x(:) == fix(x(:)) & x(:) >= 0 & x(:) < 2^31);
    if ~is_whole(rows) || ~is_whole(count) || ~isscalar(count)
        error('specopt:invalid', 'rows must be indices, and count a whole number');
    end
    request = model_request(model, struct('rows', int64(rows), 'count', int64(count)));
    answer = call_library('best_columns', request, {});
    cols = answer{1}';
    values = answer{2}';
end
