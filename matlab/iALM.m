function [model, history] = iALM(solver, oracle, params)
    % IALM  The inexact augmented Lagrangian method.
    %   [MODEL, HISTORY] = IALM(SOLVER, ORACLE, PARAMS) takes the fields that ConstrCompModel describes.
    %   It also reads beta0, sigma, w0, rho0, L0 and i_ineq_constr. SOLVER is not used.
    %
    %   See also ConstrCompModel.
    [model, history] = run_framework('ialm', solver, oracle, params);
end
