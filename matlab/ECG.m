function [model, history] = ECG(oracle, params)
    % ECG  The exact composite gradient method.
    %   [MODEL, HISTORY] = ECG(ORACLE, PARAMS) starts at PARAMS.x0 and returns
    %   MODEL.x with MODEL.v in the subdifferential there. CompModel describes the
    %   fields that all solvers share.
    %
    %   It also reads steptype ('adaptive', 'constant') and the first estimates m0 and M0.
    %
    %   See also CompModel, Oracle, SpectralOracle.
    [model, history] = run_solver('ecg', oracle, params);
end
