function test_models()
    truth = randi([-3, 3], 80, 2) * randi([-3, 3], 2, 60) + 20;
    seen = rand(size(truth)) < 0.6;
    holed = truth;
    holed(~seen) = NaN;
    [rows, cols] = find(~seen);
    for given = {holed, single(holed), sparse(truth .* seen)}
        [U, s, V, info] = specopt_complete(given{1}, 'weights', seen);
        whole = info.mean + info.row_biases + info.col_biases' + U * diag(s) * V';
        assert(norm(whole - truth) < 1e-3 && norm(info.predict(rows, cols) - truth(~seen)) < 1e-3);
    end
    [~, s, ~, info] = specopt_complete(logical(eye(4)), 'center', 'none', 'weight', 0.25, 'tol', 1e-9);
    assert(norm(s - 0.75) < 1e-8 && strcmp(info.penalty, 'nuclear') && strcmp(info.outcome, 'converged'));

    errors = 50 * (rand(size(truth)) < 0.05);
    [U, s, V, info] = specopt_robust_pca(int16(truth + errors));
    assert(norm(U * diag(s) * V' - truth) < 1e-5 && norm(info.sparse - errors) < 1e-5);

    x = complex(randn(12, 1), randn(12, 1));
    A = complex(randn(80, 12), randn(80, 12));
    masks = exp(2i * pi * rand(4, 3, 8));
    by_masks = abs(fft2(masks .* reshape(x, 4, 3))).^2 / 12;
    handles = struct('forward', @(x) A * x, 'adjoint', @(y) A' * y, 'length', 12);
    for given = {{A, abs(A * x).^2}, {handles, abs(A * x).^2}, {struct('masks', masks), by_masks}, ...
                 {struct('masks', reshape(masks, 12, 8)), abs(fft(reshape(masks, 12, 8) .* x(:))).^2 / 12}}
        found = specopt_phase_retrieval(given{1}{:});
        assert(norm(found(:) * sign(found(:)' * x) - x) < 1e-5);
    end

    by_masks(2, 2, 2) = NaN;
    for loss = {'amplitude', 'poisson', 'squared'}
        [found, info] = specopt_phase_retrieval(struct('masks', masks), by_masks, 'loss', loss{1});
        assert(norm(found(:) * sign(found(:)' * x) - x) < 1e-5 && strcmp(info.loss, loss{1}));
        assert(isequal(info.outliers, false(size(by_masks))));
    end
end
