function test_maps()
    % Every kind of linear map, against the same f1 as a handle.
    A = randn(9, 5);
    B = randn(7, 4);
    Y = randn(9, 7);
    terms = {'penalty', 'nuclear', 'weight', 2, 'tol', 1e-9};
    wanted = solved(@(X) deal(norm(A * X * B' - Y, 'fro')^2 / 2, A' * (A * X * B' - Y) * B), [5, 4], terms{:});
    assert(norm(wanted) > 0.01);
    own = specopt_map('own', @(X) A * X * B', @(R) A' * R * B);
    doubled = @(x, y) deal((x - y).^2, 2 * (x - y));
    found = {solved(specopt_misfit(specopt_map('product', A, B), Y), terms{:})
             solved(specopt_misfit(specopt_map('matrix', kron(B, A)), Y(:)), [5, 4], terms{:})
             solved(specopt_misfit(specopt_map('matrix', sparse(kron(B, A))), Y(:)), [5, 4], terms{:})
             solved(specopt_misfit(own, Y, ones(9, 7) / 2), [5, 4], 'entry_loss', doubled, 'check', true, terms{:})};
    assert(all(cellfun(@(X) norm(X - wanted) < 1e-6, found)));

    X = solved(specopt_misfit(specopt_map('entries', [2, 2], [1, 1]), [1, 3]), [2, 2]);
    assert(abs(X(2, 1) - 2) < 1e-6);
    X = solved(specopt_misfit(specopt_map('identity'), [3, 0; 0, 0]), 'structure', 'symmetric', 'box', [1, 2]);
    assert(norm(X - [2, 0; 0, 1]) < 1e-6);
    C = [2, 1i, 0; -1i, 2, 0; 0, 0, 5];
    for given = {C, sparse(C)}
        X = solved(specopt_linear(given{1}), 'structure', 'hermitian', 'penalty', 'simplex', 'weight', 1);
        assert(abs(trace(C * X) - 1) < 1e-6);
    end

    assert_refused('map gives a 9 x 7', specopt_misfit(specopt_map('product', A, B), Y'));
    assert_refused('NaN', specopt_misfit(specopt_map('product', [1, NaN]), 1));
    assert_refused('does not fix the size', specopt_misfit(specopt_map('diagonal'), [1, 2]));
    wrong = specopt_map('own', @(X) A * X * B', @(R) 2 * A' * R * B);
    assert_refused('not the adjoint', specopt_misfit(wrong, Y), [5, 4], 'check', true);
end

function X = solved(varargin)
    [U, s, V, info] = specopt_solve(varargin{:});
    assert(strcmp(info.outcome, 'converged'));
    X = U * diag(s) * V';
end

function assert_refused(words, varargin)
    message = '';
    try
        specopt_solve(varargin{:});
    catch caught
        message = caught.message;
    end
    assert(~isempty(strfind(message, words)), 'the message was: %s', message);
end
