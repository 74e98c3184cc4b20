function [U, s, info] = specopt_solve_sdpa(path, varargin)
    % SPECOPT_SOLVE_SDPA  Solve a file in SDPA's sparse format.
    %   [U, S, INFO] = SPECOPT_SOLVE_SDPA(PATH, NAME, VALUE, ...) minimises -<F0, X> with <Fi, X> = c(i), over
    %   semidefinite X. U * diag(S) * U' is its first block, and SPECOPT_VALUE(INFO, K) is block K; a diagonal
    %   one is a vector. INFO.objective is the negative of the optimum that SDPLIB lists. The options are the
    %   library's.
    %
    %   See also specopt_solve.
    answer = call_library('solve_sdpa', struct('path', as_bytes('path', path)), varargin);
    [U, s, ~, info] = split_factors(with_variables(answer));
end
