function [model, history] = APD(oracle, params)
    % APD  Accelerated proximal descent, which needs no curvature.
    %   [MODEL, HISTORY] = APD(ORACLE, PARAMS) takes the fields that CompModel describes.
    %   It also reads theta, alpha and m0.
    %
    %   See also CompModel, Oracle.
    [model, history] = run_solver('apd', oracle, params);
end
