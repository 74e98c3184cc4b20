function [model, history] = ADAP_FISTA(oracle, params)
    % ADAP_FISTA  FISTA for nonconvex problems, with line searches for both curvatures.
    %   [MODEL, HISTORY] = ADAP_FISTA(ORACLE, PARAMS) takes the fields that CompModel describes.
    %   It also reads theta, m0 and M0.
    %
    %   See also CompModel, Oracle.
    [model, history] = run_solver('adap-fista', oracle, params);
end
