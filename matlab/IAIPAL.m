function [model, history] = IAIPAL(solver, oracle, params)
    % IAIPAL  The inner accelerated inexact proximal augmented Lagrangian method.
    %   [MODEL, HISTORY] = IAIPAL(SOLVER, ORACLE, PARAMS) takes the fields that ConstrCompModel describes.
    %   It also reads c0, penalty_multiplier, lambda, sigma_min, nu, L_start and
    %   acg_steptype ('variable', 'constant'). SOLVER is not used.
    %
    %   See also ConstrCompModel.
    [model, history] = run_framework('iaipal', solver, oracle, params);
end
