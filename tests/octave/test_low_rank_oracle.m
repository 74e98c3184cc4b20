function test_low_rank_oracle()
    % A script's own SpectralOracle, on a problem that is large enough for the low-rank path.
    shape = [200, 150];
    truth = randn(shape(1), 2) * randn(2, shape(2));
    data = truth .* (rand(shape) < 0.5);
    oracle = SpectralOracle(@(X, x) hand_written(data, X, x));
    [~, ~, grad_f_s, prox_f_n] = oracle.decompose();
    for path = {'auto', 'low-rank'}
        params = struct('m1', 0, 'M1', 1, 'm2', 0.75, 'M2', 0, 'x0', zeros(shape), 'opt_tol', 1e-6);
        params.specopt_options = {'path', path{1}};
        hand_written();
        model = DA_ICG(oracle, params);
        assert(hand_written() == 0);
        assert(strcmp(model.outcome, 'converged'), model.outcome);
        assert(norm(model.v, 'fro') <= params.opt_tol);
        assert(norm(model.x - truth, 'fro') < 0.01 * norm(truth, 'fro'));
        % v - grad f_s lies in the subdifferential of f_n exactly when the prox undoes a step along it.
        assert(norm(prox_f_n(model.x + model.v - grad_f_s(model.x), 1) - model.x, 'fro') < 1e-9);
    end
end
