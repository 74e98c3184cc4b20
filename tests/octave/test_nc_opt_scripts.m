function test_nc_opt_scripts()
    solvers = {@ECG, @AIPP, @AG, @UPFAG, @NC_FISTA, @IA_ICG, @DA_ICG};
    for k = 1:numel(solvers)
        model = scalar_model(solvers{k});
        assert(model.status == 100);
        model.optimize;
        assert(model.status == 102 && abs(model.x - 1) <= 1e-6 && abs(model.v - (model.x - 1)) < 1e-12);
    end

    Q = randn(8);
    Q = Q + Q';
    oracle = Oracle(@(x) x' * Q * x / 2, @(x) 0, @(x) Q * x, @(x, lam) onto_simplex(x));
    solve_with_all(oracle, struct('M', max(eig(Q)), 'm', -min(eig(Q)), 'x0', ones(8, 1) / 8), solvers, 102);

    data = (randn(7, 1) * randn(1, 9) + 2) .* (rand(7, 9) < 0.8);
    hparams = struct('m1', 0, 'M1', 1, 'm2', 0.75, 'M2', 0, 'm', 0.75, 'M', 1, 'x0', randn(7, 9));
    hparams.decomp_fn = @(X) svd(X, 'econ');
    oracle = SpectralOracle(@(X, x) hand_written(data, X, x));
    solve_with_all(oracle, hparams, solvers, 102);
    for extra = {{'i_logging', true}, {'xi', 1}, {'variant', 'dynamic'}}
        hand_written();
        params = setfield(hparams, extra{1}{:});
        params.Omega_projection = @(X) X;
        [first, second] = deal(IA_ICG(oracle, params), DA_ICG(oracle, params));
        assert(hand_written() == 0 && norm(first.v, 'fro') <= 1e-6 && norm(second.v, 'fro') <= 1e-6);
    end

    blocks = {randi(10, 5, 7) .* (rand(5, 7) < 0.7), randi(10, 6, 4)};
    [oracle, hparams] = test_fn_spectral_bmc_01(blocks, 1, 2, 1, 2, 777);
    solve_with_all(oracle, hparams, solvers, 102);

    data = sparse(randi(5, 12, 15) .* (rand(12, 15) < 0.5));
    file = [tempname(), '.mat'];
    save(file, 'data', '-v7');
    [oracle, hparams] = test_fn_spectral_mc_01(file(1:end - 4), 1, 2, 1, 2, 777);
    delete(file);
    hparams.iter_limit = 10;
    solve_with_all(oracle, hparams, {@DA_ICG, @ECG, @AG}, 104);
end

function solve_with_all(oracle, hparams, solvers, status)
    model = CompModel(oracle);
    model.M = hparams.M;
    model.m = hparams.m;
    model.x0 = hparams.x0;
    model.opt_type = 'relative';
    model.opt_tol = 1e-5;
    model.i_verbose = false;
    if isfield(hparams, 'iter_limit')
        model.iter_limit = hparams.iter_limit;
    end
    hparams.i_logging = true;
    model.solver_hparams = hparams;
    [tables, models] = run_CM_benchmark(model, solvers, [], []);
    assert(isempty(model.x));
    [f_s, f_n, grad_f_s, prox_f_n] = oracle.decompose();
    for name = fieldnames(models)'
        done = models.(name{1});
        assert(done.status == status, '%s ended with %d', name{1}, done.status);
        % v - grad f_s lies in the subdifferential of f_n exactly when the prox undoes a step along it.
        assert(norm(prox_f_n(done.x + done.v - grad_f_s(done.x), 1) - done.x, 'fro') < 1e-8, name{1});
        assert(abs(f_s(done.x) + f_n(done.x) - tables.all.(['fval_', name{1}])) < 1e-9 * (1 + abs(done.f_at_x)));
        assert(abs(done.model.tolerance / (1e-5 * (1 + norm(grad_f_s(model.x0), 'fro'))) - 1) < 1e-8);
        assert(numel(done.history.function_values) == done.history.outer_iter + 1);
    end
end

function x = onto_simplex(x)
    x = max(x - max((cumsum(sort(x, 'descend')) - 1) ./ (1:numel(x))'), 0);
end
