function [U, s, V, info] = specopt_complete(A, varargin)
    % SPECOPT_COMPLETE  Complete a matrix, choosing the penalty by validation.
    %   [U, S, V, INFO] = SPECOPT_COMPLETE(A) takes the nonzeros of a sparse A, or the
    %   entries of a full A that are not NaN. The completed matrix is
    %       INFO.mean + INFO.row_biases + INFO.col_biases' + U * diag(S) * V'
    %   and INFO.predict(ROWS, COLS) gives entries of it. INFO also holds the outcome,
    %   the certified residual, the penalty, the path and the history.
    %
    %   SPECOPT_COMPLETE(A, NAME, VALUE, ...) sets options of the library, such as
    %   'penalty', 'weight', 'shape', 'center', 'max_rank', 'clip' and 'tol'; also
    %   'weights', a matrix the size of A, and 'verbose'.
    %
    %   See also specopt_solve, specopt_robust_pca, specopt_phase_retrieval.
    [weights, options] = take_option(varargin, 'weights', []);
    request = observed(as_real('A', A), weights);
    answer = call_library('complete', request, options);
    [U, s, V, info] = deal(answer.u, answer.s, answer.v, rmfield(answer, {'u', 's', 'v'}));
    info.predict = @(rows, cols) predict(answer, rows, cols);
end

function values = predict(fit, rows, cols)
    values = fit.mean + fit.row_biases(rows(:)) + fit.col_biases(cols(:)) + (fit.u(rows, :) .* fit.v(cols, :)) * fit.s;
    values = min(max(values, fit.range(1)), fit.range(2));
    if numel(values) == numel(rows)
        values = reshape(values, size(rows));
    end
end
