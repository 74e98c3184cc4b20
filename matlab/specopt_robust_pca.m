function [U, s, V, info] = specopt_robust_pca(D, varargin)
    % SPECOPT_ROBUST_PCA  Split a real or complex matrix into a low-rank part, a sparse part and noise.
    %   [U, S, V, INFO] = SPECOPT_ROBUST_PCA(D) gives the low-rank part U * diag(S) * V'
    %   and the sparse part INFO.sparse. NaN marks a missing entry; the zeros of a sparse
    %   D are values. INFO also holds the outcome, the certified residual and the history.
    %
    %   SPECOPT_ROBUST_PCA(D, NAME, VALUE, ...) sets options of the library, such as
    %   'sparse_penalty', 'sparse_weight', 'weight', 'max_rank' and 'tol'; also 'verbose'.
    %
    %   See also specopt_complete, specopt_phase_retrieval.
    request.data_shape = int64([size(D), ~isreal(D)]);
    request.data = to_doubles(as_numbers('D', D), ~isreal(D));
    answer = call_library('robust_pca', request, varargin);
    [U, s, V, info] = deal(answer.u, answer.s, answer.v, rmfield(answer, {'u', 's', 'v'}));
end
