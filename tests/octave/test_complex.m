function test_complex()
    % Complex data gives complex answers, and one triangle a symmetric one.
    truth = complex(randn(40, 2), randn(40, 2)) * complex(randn(2, 30), randn(2, 30));
    [left, values, right] = svd(truth, 'econ');
    shrunk = left * max(values - 1, 0) * right';
    terms = {'structure', 'complex', 'penalty', 'nuclear', 'weight', 1};
    [U, s, V] = specopt_solve(truth, terms{:});
    assert(norm(U * diag(s) * V' - shrunk) < 1e-5);
    [U, s, V] = specopt_solve(truth, terms{:}, 'entry_loss', @(x, y) deal(abs(x - y).^2 / 2, x - y));
    assert(norm(U * diag(s) * V' - shrunk) < 1e-5);
    f1 = @(X) deal(norm(X - truth, 'fro')^2 / 2, X - truth);
    [U, s, V, info] = specopt_solve(f1, [40, 30], terms{:}, 'start', {U, s, V}, 'check', true);
    assert(norm(U * diag(s) * V' - shrunk) < 1e-5 && abs(info.initial_objective - info.objective) < 1e-6);

    [~, ~, ~, info] = specopt_complete(sparse(truth .* (rand(40, 30) < 0.7)));
    assert(norm(info.predict(':', 7) - truth(:, 7)) < 1e-2);
    [U, s, V, info] = specopt_robust_pca(truth + 9i * (rand(40, 30) < 0.03));
    assert(norm(U * diag(s) * V' - truth) < 1e-3 * norm(truth) && ~isreal(info.sparse));

    gram = real(truth * truth');
    [~, ~, ~, info] = specopt_complete(sparse(triu(gram, 1)), 'symmetric', true);
    assert(info.predict(9, 2) == info.predict(2, 9) && abs(info.predict(9, 9) - gram(9, 9)) < 1e-2 * gram(9, 9));
end
