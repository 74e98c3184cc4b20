function [U, s, V, info] = specopt_complete(A, varargin)
    % SPECOPT_COMPLETE  Complete a matrix, choosing the penalty by validation.
    %   [U, S, V, INFO] = SPECOPT_COMPLETE(A) takes the nonzeros of a sparse A, or the
    %   entries of a full A that are not NaN. The completed matrix is
    %       INFO.mean + INFO.row_biases + INFO.col_biases' + U * diag(S) * V'
    %   and INFO.predict(ROWS, COLS) gives entries of it. INFO also holds the outcome,
    %   the certified residual, the penalty, the path and the history. It survives save and
    %   load, and specopt_load, specopt_predict and specopt_best_columns take it as a model.
    %
    %   SPECOPT_COMPLETE(A, NAME, VALUE, ...) sets options of the library, such as
    %   'penalty', 'weight', 'shape', 'center', 'max_rank', 'clip' and 'tol'; also
    %   'weights', a matrix the size of A, and 'verbose'. With the 'loss' poisson or
    %   logistic, the sum above is the log or the log-odds of what INFO.predict gives.
    %
    %   A may be the name of a file, whose ids are kept. 'progress' is as in specopt_solve.
    %   A may be complex. With 'symmetric', true, an entry stands for its mirror image too.
    %
    %   'draws', 100 samples a posterior, for specopt_interval and specopt_imputations.
    %   'row_features' and 'col_features' are then matrices with a row for each row, or
    %   each column, of A; or the names of tables with ids first, whose text is categories.
    %
    %   'save', FOLDER saves the model, with any 'row_ids' and 'col_ids', which are
    %   cell arrays of text.
    %
    %   See also specopt_load, specopt_solve, specopt_robust_pca, specopt_phase_retrieval.
    [request, options] = labelled(A, varargin);
    for name = {'row_features', 'col_features'}
        [features, options] = take_option(options, name{1}, []);
        if ischar(features) || isstring(features)
            request.(name{1}) = as_bytes(name{1}, features);
        elseif ~isempty(features)
            request.(name{1}) = full(as_real(name{1}, features));
        end
    end
    [U, s, V, info] = completion_outputs(call_library('complete', request, options));
end
