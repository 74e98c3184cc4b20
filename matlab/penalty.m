function [model, history] = penalty(solver, oracle, params)
    % PENALTY  The quadratic penalty method, round SOLVER.
    %   [MODEL, HISTORY] = PENALTY(SOLVER, ORACLE, PARAMS) takes the fields that ConstrCompModel describes.
    %   It also reads c0 and penalty_multiplier, and the fields of the solver.
    %
    %   See also ConstrCompModel.
    [model, history] = run_framework('penalty', solver, oracle, params);
end
