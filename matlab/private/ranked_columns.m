function [cols, values] = ranked_columns(task, model, rows, count)
    % RANKED_COLUMNS  The columns that the gateway's TASK puts first for each row.
    is_whole = @(x) isnumeric(x) && isreal(x) && all(x(:) == fix(x(:)) & x(:) >= 0 & x(:) < 2^31);
    if ~is_whole(rows) || ~is_whole(count) || ~isscalar(count)
        error('specopt:invalid', 'rows must be indices, and count a whole number');
    end
    request = model_request(model, struct('rows', int64(rows), 'count', int64(count)));
    answer = call_library(task, request, {});
    cols = answer{1}';
    values = answer{2}';
end
