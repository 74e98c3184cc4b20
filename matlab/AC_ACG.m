function [model, history] = AC_ACG(oracle, params)
    % AC_ACG  The average curvature accelerated composite gradient method.
    %   [MODEL, HISTORY] = AC_ACG(ORACLE, PARAMS) takes the fields that CompModel describes.
    %   It also reads alpha and gamma.
    %
    %   See also CompModel, Oracle.
    [model, history] = run_solver('ac-acg', oracle, params);
end
