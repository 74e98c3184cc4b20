function [model, history] = AIPP(oracle, params)
    % AIPP  The accelerated inexact proximal point method.
    %   [MODEL, HISTORY] = AIPP(ORACLE, PARAMS) starts at PARAMS.x0 and returns
    %   MODEL.x with MODEL.v in the subdifferential there. CompModel describes the
    %   fields that all solvers share.
    %
    %   It also reads aipp_type ('aipp_v2', 'aipp_v1', 'aipp_c', 'aipp'), sigma, theta,
    %   lambda, tau, acg_steptype, L_start and acg_ls_multiplier.
    %
    %   See also CompModel, Oracle, SpectralOracle.
    [model, history] = run_solver('aipp', oracle, params);
end
