function test_variables()
    % Several variables, images and their terms, against closed forms.
    check_intercept();
    check_handle_of_all();
    check_terms();
    check_linear();
    check_mistakes();
end

function check_intercept()
    % The intercept takes the means of the columns, and the nuclear norm shrinks the rest.
    Y = randn(7, 4) + [10, 20, 30, 40];
    X = specopt_variable([7, 4], 'penalty', 'nuclear', 'weight', 1);
    c = specopt_variable(4);
    each_row = specopt_map('matrix', kron(speye(4), ones(7, 1)), [7, 4]);
    problem = {specopt_misfit(each_row * c + X, Y), 'subject_to', specopt_ball(c, 1000)};
    folder = tempname();
    info = solved(problem{:}, 'save', folder);
    path = [tempname(), '.mat'];
    save(path, 'info', '-v7');
    stored = load(path);
    delete(path);
    [~, ~, ~, reopened] = specopt_load(stored.info);
    for copy = {info, stored.info, reopened}
        assert_near(specopt_value(copy{1}, X), shrunk(Y - mean(Y), 1));
        assert_near(specopt_value(copy{1}, c), mean(Y)');
        assert_near(copy{1}.images{1}, mean(Y)');
        [~, s] = specopt_factors(copy{1}, X);
        assert(numel(s) == sum(svd(Y - mean(Y)) > 1) && copy{1}.variables{1}.rank == numel(s));
    end
    assert(~isfield(info.variables{1}, 'x'));
    for model = {folder, info.bytes}
        [~, ~, ~, copy] = specopt_load(model{1});
        assert(isequal(specopt_value(copy, 2), specopt_value(info, c)) && isequal(copy.images, info.images));
    end
    delete(fullfile(folder, '*'));
    rmdir(folder);

    again = solved(problem{:}, 'start', info);
    assert_near(again.initial_objective, info.objective);
    Z = specopt_variable([7, 4], 'penalty', 'nuclear', 'weight', 1, 'start', info.variables{1});
    d = specopt_variable(4, 'start', info.variables{2});
    again = solved(specopt_misfit(Z + each_row * d, Y));
    assert_near(again.initial_objective, info.objective);
end

function check_handle_of_all()
    % f1 is the squared distance to a target, so each variable is the prox of its own terms.
    D = diag([5, 3]);
    G = [2, -1i; 1i, 2];
    b = [3; 0.5];
    X = specopt_variable([2, 2], 'penalty', 'nuclear', 'weight', [2, 1]);
    H = specopt_variable([2, 2], 'structure', 'hermitian', 'max_rank', 1);
    c = specopt_variable(2, 'h', @(s) norm(s, 1), 'prox', @soft, 'f2', @(s) deal(norm(s)^2 / 2, s));
    f1 = @(c, H, X) deal(norm([c - b, H - G, X - D], 'fro')^2 / 2, c - b, H - G, X - D);
    info = solved(f1, {c, H, X});
    assert_near(specopt_value(info, X), diag([3, 2]));
    assert_near(specopt_value(info, H), 1.5 * [1, -1i; 1i, 1]);
    assert_near(specopt_value(info, c), [1; 0]);
    H = specopt_variable([2, 2], 'structure', 'hermitian', 'start', info.variables{2});
    info = solved(specopt_misfit(H, G));
    assert_near(info.initial_objective, 0.5);
    % The slope of s^2 / 2 halves each value.
    [~, s] = specopt_solve(D, 'penalty', 'schatten', 'weight', 0.5, 'shape', 2, 'tol', 1e-9);
    assert_near(s, [2.5; 1.5]);
end

function check_terms()
    D = randn(4);
    X = specopt_variable([4, 4]);
    nearest = @(term) specopt_value(solved(D, 'subject_to', term), X);
    weights = [0.5, 1, 1.5, 9];
    assert_near(nearest(specopt_group_norm(X, weights)), D .* max(1 - weights ./ vecnorm(D), 0));
    assert_near(nearest(specopt_group_norm(X, weights, 2)), D .* max(1 - weights' ./ vecnorm(D, 2, 2), 0));
    assert_near(nearest(specopt_ball((X - uint8(9)) / 2, 0.5)), 9 + (D - 9) / norm(D - 9, 'fro'));
    [E, values] = eig((D + D') / 2);
    assert_near(nearest(specopt_semidefinite(-eye(4) - X)), (D - D') / 2 + E * diag(min(diag(values), -1)) * E');
    Q = orth(randn(4));
    assert_near(nearest(specopt_l1(Q * (3 * X - X * 2) * Q - D, 0.5)), Q' * (D + soft(Q * D * Q - D, 0.5)) * Q');
    assert_near(nearest(specopt_term(-X, @(z, t) max(z, 0))), min(D, 0));

    weight = [0, 0.5, 0.5, 0] * svd(D);
    own = {'h', @(s) weight * norm(s, 1), 'prox', @(s, t) soft(s, weight * t)};
    transposing = {@transpose, @transpose};
    for term = {specopt_spectral(X, 'penalty', 'nuclear', 'weight', weight), ...
                specopt_spectral(transposing * X, own{:}), specopt_spectral(transposing, own{:})}
        info = solved(D, X, 'subject_to', term);
        assert_near(specopt_value(info, X), shrunk(D, weight));
        assert(rank(info.images{1}, 1e-13) == 2);
    end
end

function check_linear()
    % The least eigenvalue of C is 1, so a unit of trace costs less in X than in t.
    X = specopt_variable([2, 2], 'structure', 'symmetric', 'semidefinite', true);
    t = specopt_variable(1, 'box', [0.25, 9]);
    unit = specopt_bounds([1, 1] * (specopt_map('diagonal') * X) + t, 1, 1);
    info = solved(specopt_linear(X, sparse([2, 1; 1, 2]), t, 3), 'subject_to', unit);
    assert_near(info.objective, 1.5);
    assert_near(specopt_value(solved([], 'subject_to', {unit, specopt_l1(t, 1)}), t), 0.25);

    path = tempname();
    file = fopen(path, 'w');
    fprintf(file, '3\n2\n-1 2\n1 1 3\n0 2 1 2 1\n1 2 1 1 1\n2 2 2 2 1\n3 1 1 1 1\n');
    fclose(file);
    [~, ~, info] = specopt_solve_sdpa(path, 'tol', 1e-9);
    delete(path);
    assert_near(specopt_value(info, 1), 3);
    assert_near(specopt_value(info, 2), ones(2));
end

function check_mistakes()
    X = specopt_variable([2, 2]);
    Y = specopt_variable([2, 2]);
    c = specopt_variable(3);
    f1 = specopt_misfit(X + Y, ones(2));
    assert_says('2 x 2', @() specopt_solve(specopt_misfit(X + c, ones(2))));
    assert_says('not one of this problem', @() specopt_solve(f1, {X, c}));
    assert_says('not solved for', @() specopt_value(solved(f1), c));
    assert_says('apply each map to one', @() specopt_solve(f1, 'subject_to', specopt_l1(specopt_map('diagonal'), 1)));
    assert_says('specopt_linear(X, C)', @() specopt_solve(specopt_linear(ones(2)), {X, Y}));
    assert_says('give ridge to one', @() specopt_solve(f1, 'ridge', 1));
    assert_says('its own start', @() specopt_solve(f1, 'start', ones(2)));
    assert_says('with an image', @() specopt_solve(ones(2), {X, Y}));
    assert_says('each variable once', @() specopt_solve(f1, {X, Y, X}));
    assert_says('(its gradient 2) returned size', @() specopt_solve(@(Z, d) deal(0, Z, Z), {X, c}));
    assert_says('only the penalty nuclear', @() specopt_variable([2, 2], 'penalty', 'mcp', 'weight', [1, 2]));
    assert_says('tol is no term', @() specopt_variable(2, 'tol', 1));
    assert_says('not affine', @() X * Y);
    broken = specopt_spectral(X - Y, 'h', @(s) 0, 'prox', @(s, t) error('mine:broken', 'my prox broke'));
    assert_says('my prox broke', @() specopt_solve(f1, 'subject_to', broken));
end

function info = solved(varargin)
    [~, ~, ~, info] = specopt_solve(varargin{:}, 'check', true, 'tol', 1e-9);
    assert(strcmp(info.outcome, 'converged'));
end

function z = soft(z, t)
    z = sign(z) .* max(abs(z) - t, 0);
end

function X = shrunk(D, weight)
    [U, S, V] = svd(D, 'econ');
    X = U * max(S - weight, 0) * V';
end

function assert_near(found, wanted)
    assert(isequal(size(found), size(wanted)) && norm(found - wanted) < 1e-5);
end

function assert_says(words, work)
    message = '';
    try
        work();
    catch caught
        message = caught.message;
    end
    assert(~isempty(strfind(message, words)), 'for "%s", the message was: %s', words, message);
end
