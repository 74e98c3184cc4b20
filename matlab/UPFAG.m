function [model, history] = UPFAG(oracle, params)
    % UPFAG  The unified problem-parameter-free accelerated gradient method.
    %   [MODEL, HISTORY] = UPFAG(ORACLE, PARAMS) starts at PARAMS.x0 and returns
    %   MODEL.x with MODEL.v in the subdifferential there. CompModel describes the
    %   fields that all solvers share.
    %
    %   It also reads line_search_type ('monotonic', 'bb'), and the pair m0 and M0.
    %
    %   See also CompModel, Oracle, SpectralOracle.
    [model, history] = run_solver('upfag', oracle, params);
end
