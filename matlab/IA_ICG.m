function [model, history] = IA_ICG(oracle, params)
    % IA_ICG  The inner accelerated inexact composite gradient method.
    %   [MODEL, HISTORY] = IA_ICG(ORACLE, PARAMS) starts at PARAMS.x0 and returns
    %   MODEL.x with MODEL.v in the subdifferential there. CompModel describes the
    %   fields that all solvers share.
    %
    %   With a SpectralOracle, m1, M1, m2 and M2 are the curvatures of f1 and f2.
    %   The default variant needs none. Giving xi, lambda or sigma, or setting
    %   variant to 'dynamic' or 'static', runs the paper's method, which needs M1
    %   and also reads steptype ('adaptive', 'constant') and acg_steptype
    %   ('variable', 'constant').
    %
    %   See also CompModel, Oracle, SpectralOracle.
    [model, history] = run_solver('ia-icg', oracle, params);
end
