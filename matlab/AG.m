function [model, history] = AG(oracle, params)
    % AG  Ghadimi and Lan's accelerated gradient method.
    %   [MODEL, HISTORY] = AG(ORACLE, PARAMS) starts at PARAMS.x0 and returns
    %   MODEL.x with MODEL.v in the subdifferential there. CompModel describes the
    %   fields that all solvers share.
    %
    %   It needs M or L.
    %
    %   See also CompModel, Oracle, SpectralOracle.
    [model, history] = run_solver('ag', oracle, params);
end
