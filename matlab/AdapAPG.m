function [model, history] = AdapAPG(oracle, params)
    % ADAPAPG  The adaptive accelerated proximal gradient method, for a strongly convex f_s.
    %   [MODEL, HISTORY] = ADAPAPG(ORACLE, PARAMS) takes the fields that CompModel describes.
    %   It needs mu, the modulus, and also reads acg_steptype.
    %
    %   See also CompModel, Oracle.
    [model, history] = run_solver('adap-apg', oracle, params);
end
