function [model, history] = APD(oracle, params)
    % APD  Accelerated proximal descent, which needs no curvature.
    %   [MODEL, HISTORY] = APD(ORACLE, PARAMS) takes the fields that CompModel describes.
    %   It also reads theta, alpha, beta, m0, M0 and line_search_type ('monotonic', 'optimistic').
    %
    %   See also CompModel, Oracle.
    [model, history] = run_solver('apd', oracle, params);
end
