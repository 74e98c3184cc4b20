function [oracle, hparams] = test_fn_bmc_01(data_name, beta, theta, mu, ~)
    % TEST_FN_BMC_01  Matrix completion under a log-sum penalty, with every entry between 0 and 5.
    %   [ORACLE, HPARAMS] = TEST_FN_BMC_01(DATA_NAME, BETA, THETA, MU, SEED) loads the variable
    %   data, whose nonzeros are the observations, from a .mat file. The penalty is
    %   MU * BETA * log(1 + s / THETA). HPARAMS holds the curvatures, the start and the
    %   constraint, for ConstrCompModel. Nothing is random, so SEED is not used.
    %
    %   The solvers take the oracle's built-in terms; its handles serve scripts that evaluate it themselves.
    %
    %   See also ConstrCompModel, test_fn_spectral_mc_01.
    warn_if_shadowed();
    file = load(data_name);
    if ~isfield(file, 'data')
        error('specopt:invalid', '%s has no variable named data', data_name);
    end
    data = sparse(as_real('the data', file.data));
    highest_rating = 5;
    weight = mu * beta;
    oracle = Oracle(@(X) parts_at(X, data, weight, theta));
    request = observed(data);
    request.penalty = 'log-sum';
    request.weight = double(weight);
    request.shape = double(theta);
    oracle.built_in = request;

    hparams = struct('m', 2 * weight / theta^2, 'M', 1, 'x0', zeros(size(data)), 'K_constr', 1);
    hparams.constr_fn = @(X) X;
    hparams.grad_constr_fn = @(X, direction) direction;
    hparams.set_projector = @(X) min(max(X, 0), highest_rating);
    hparams.prod_fn = @(a, b) a(:)' * b(:);
    hparams.norm_fn = @(a) norm(a, 'fro');
end

function parts = parts_at(X, data, weight, theta)
    % The penalty is the nuclear norm times its slope at zero, plus a smooth and concave rest.
    [P, S, Q] = svd(X, 'econ');
    s = diag(S);
    steepest = weight / theta;
    misfit = full((data ~= 0) .* X - data);
    rest = sum(weight * log1p(s / theta) - steepest * s);
    slopes = weight ./ (theta + s) - steepest;
    parts = struct('f_s', @() norm(misfit, 'fro')^2 / 2 + rest, 'grad_f_s', @() misfit + P * (slopes .* Q'), ...
                   'f_n', @() steepest * sum(s), 'prox_f_n', @(lam) P * (max(s - lam * steepest, 0) .* Q'));
end
