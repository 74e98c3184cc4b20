function [model, history] = sProxALM(solver, oracle, params)
    % SPROXALM  The smoothed proximal augmented Lagrangian method.
    %   [MODEL, HISTORY] = SPROXALM(SOLVER, ORACLE, PARAMS) takes the fields that ConstrCompModel describes.
    %   It also reads Gamma, alpha, beta and c. SOLVER is not used.
    %
    %   See also ConstrCompModel.
    [model, history] = run_framework('sprox-alm', solver, oracle, params);
end
