function [model, history] = ACG(oracle, params)
    % ACG  The accelerated composite gradient method, for a convex f_s.
    %   [MODEL, HISTORY] = ACG(ORACLE, PARAMS) takes the fields that CompModel describes.
    %   It also reads mu, the modulus of strong convexity, L_est and acg_steptype.
    %
    %   See also CompModel, Oracle.
    [model, history] = run_solver('acg', oracle, params);
end
