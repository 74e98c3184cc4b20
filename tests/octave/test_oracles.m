function test_oracles()
    plain = Oracle(@(x) sum(x.^2), @(x) sum(abs(x)), @(x) 2 * x, @(x, lam) sign(x) .* max(abs(x) - lam, 0));
    oracle = copy(plain);
    oracle.proxify(3, [1; 1]);
    oracle.add_smooth_oracle(plain);
    at = oracle.eval([4; -2]);
    assert(isequal({at.f_s(), at.f_n(), at.grad_f_s(), at.prox_f_n(1)}, {89, 18, [35; -19], [1; 0]}));
    plain.eval([4; -2]);
    assert(plain.f_s() == 20);

    oracle = SpectralOracle(@(X, x) hand_written(ones(2), X, x));
    shifted = copy(oracle);
    shifted.redistribute_curvature(2);
    oracle.spectral_eval(diag([3, 1]), [3; 1]);
    shifted.spectral_eval(diag([3, 1]), [3; 1]);
    assert(abs(shifted.f2_s() - oracle.f2_s() - 10) + abs(shifted.f1_s() - oracle.f1_s() + 10) < 1e-12);
    shifted.vector_linear_proxify(0.5, [1; 1]);
    shifted.eval([3; 1]);
    assert(norm(shifted.grad_f_s() - (oracle.spectral_grad_f2_s() / 2 + [5; 1])) < 1e-12);

    model = scalar_model(@(oracle, params) ECG(oracle, params));
    model.opt_type = 'relative';
    model.time_limit = 0;
    previous = warning('off', 'specopt:limit');
    restore = onCleanup(@() warning(previous));
    model.optimize();
    assert(model.status == 103 && abs(model.model.tolerance - 1e-5) < 1e-15);
    for view = {'view_solution', 'view_history', 'view_curvatures', 'view_flags', 'view_topology'}
        assert(~isempty(evalc(['model.', view{1}])));
    end
    for file = dir(fullfile(fileparts(which('CompModel')), '*.m'))'
        assert(~isempty(strfind(help(file.name(1:end - 2)), upper(file.name(1:end - 2)))), file.name);
    end
end
