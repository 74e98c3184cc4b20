function [lower, upper] = specopt_interval(model, rows, cols, level)
    % SPECOPT_INTERVAL  Intervals for new observations, from a posterior.
    %   [LOWER, UPPER] = SPECOPT_INTERVAL(MODEL, ROWS, COLS, LEVEL) takes as many rows as
    %   columns, or one of either. LEVEL is 0.9 unless it is given. MODEL is a folder, or the
    %   INFO or INFO.bytes of specopt_complete with 'draws'.
    %
    %   See also specopt_complete, specopt_imputations, specopt_predict.
    if nargin < 4
        level = 0.9;
    end
    is_whole = @(x) isnumeric(x) && isreal(x) && all(x(:) == fix(x(:)) & x(:) >= 1);
    if ~is_whole(rows) || ~is_whole(cols) || ~(numel(rows) == numel(cols) || isscalar(rows) || isscalar(cols))
        error('specopt:invalid', 'rows and cols must be whole numbers from 1, as many of each or one of either');
    end
    if ~isscalar(level)
        error('specopt:invalid', 'level must be one number');
    end
    none = zeros(size(double(rows(:)) + double(cols(:))));
    request = struct('rows', int64(double(rows(:)) + none), 'cols', int64(double(cols(:)) + none), ...
                     'level', as_real('level', level));
    answer = call_library('intervals', model_request(model, request), {});
    [lower, upper] = answer{:};
    if numel(lower) == numel(rows)
        lower = reshape(lower, size(rows));
        upper = reshape(upper, size(rows));
    end
end
