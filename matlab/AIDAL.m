function [model, history] = AIDAL(solver, oracle, params)
    % AIDAL  The accelerated inexact dampened augmented Lagrangian method.
    %   [MODEL, HISTORY] = AIDAL(SOLVER, ORACLE, PARAMS) takes the fields that ConstrCompModel describes.
    %   It also reads c0, lambda, sigma, theta, chi and acg_steptype. SOLVER is not used.
    %
    %   See also ConstrCompModel.
    [model, history] = run_framework('aidal', solver, oracle, params);
end
