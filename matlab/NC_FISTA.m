function [model, history] = NC_FISTA(oracle, params)
    % NC_FISTA  FISTA for nonconvex problems.
    %   [MODEL, HISTORY] = NC_FISTA(ORACLE, PARAMS) starts at PARAMS.x0 and returns
    %   MODEL.x with MODEL.v in the subdifferential there. CompModel describes the
    %   fields that all solvers share.
    %
    %   It needs m and M, or L, and also reads lambda and xi.
    %
    %   See also CompModel, Oracle, SpectralOracle.
    [model, history] = run_solver('nc-fista', oracle, params);
end
