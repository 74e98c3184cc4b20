function test_solve()
    for path = {'svd', 'low-rank'}
        settings = {'path', path{1}, 'tol', 1e-10, 'check', true};
        every_form_of_f1_shrinks_singular_values(settings);
        penalties_match_their_closed_forms(settings);
        entry_losses_match_the_built_in_ones(settings);
        eigenvalues_are_shrunk(settings);
        infinity_needs_no_gradient(settings);
    end
    a_start_is_used();
    a_handle_may_return_or_keep_its_argument();
end

function X = solved(varargin)
    [U, s, V, info] = specopt_solve(varargin{:});
    assert(strcmp(info.outcome, 'converged'), info.outcome);
    X = U * diag(s) * V';
end

function assert_near(actual, expected)
    assert(norm(actual - expected, 'fro') < 1e-6, 'off by %g', norm(actual - expected, 'fro'));
end

function s = soft(s, threshold)
    s = sign(s) .* max(abs(s) - threshold, 0);
end

function [value, gradient] = distance(X, D)
    gradient = X - D;
    value = norm(gradient, 'fro')^2 / 2;
end

function [value, G] = distance_with_handle(X, D)
    [value, gradient] = distance(X, D);
    G = @(block, transposed) multiply(gradient, block, transposed);
end

function product = multiply(matrix, block, transposed)
    if transposed
        matrix = matrix';
    end
    product = matrix * block;
end

function forms = handle_forms(D)
    forms = {{@(X) distance(X, D), size(D)}, ...
             {@(U, s, V) distance(U * diag(s) * V', D), size(D), 'form', 'operator'}, ...
             {@(U, s, V) distance(sparse(U * diag(s) * V'), sparse(D)), size(D), 'form', 'operator'}, ...
             {@(U, s, V) distance_with_handle(U * diag(s) * V', D), size(D), 'form', 'operator'}};
end

function every_form_of_f1_shrinks_singular_values(settings)
    D = randn(9, 6);
    [P, S, Q] = svd(D, 'econ');
    squared = @(x, y) deal((x - y).^2 / 2, x - y);
    own_terms = {'f2', @(s) deal(s' * s / 2, s), 'h', @(s) 2 * norm(s, 1), 'prox', @(s, t) soft(s, 2 * t)};
    for form = [{{D}, {sparse(D)}, {D, 'entry_loss', squared}}, handle_forms(D)]
        assert_near(solved(form{1}{:}, 'penalty', 'nuclear', 'weight', 2, settings{:}), P * soft(S, 2) * Q');
        assert_near(solved(form{1}{:}, own_terms{:}, settings{:}), P * soft(S, 2) * Q' / 2);
    end
end

function penalties_match_their_closed_forms(settings)
    [P, ~] = qr(randn(7, 3), 0);
    [Q, ~] = qr(randn(5, 3), 0);
    D = P * diag([9, 3, 0.5]) * Q';
    cases = {{'penalty', 'nuclear-ball', 'weight', 8}, [7, 1, 0]
             {'penalty', 'capped-l1', 'weight', 1, 'shape', 5}, [9, 2, 0]
             {'penalty', 'truncated-nuclear', 'weight', 1, 'shape', 2}, [9, 3, 0]
             {'penalty', 'nuclear', 'weight', 1, 'ridge', 1}, [4, 1, 0]
             {'penalty', 'nuclear', 'weight', 4, 'ball', 2}, [2, 0, 0]
             {'penalty', 'nuclear', 'weight', 10}, [0, 0, 0]};
    for k = 1:size(cases, 1)
        assert_near(solved(D, cases{k, 1}{:}, settings{:}), P * diag(cases{k, 2}) * Q');
    end
    weighted = solved(D, 'weights', 2 * ones(size(D)), 'penalty', 'nuclear', 'weight', 2, settings{:});
    assert_near(weighted, P * diag([8, 2, 0]) * Q');
end

function entry_losses_match_the_built_in_ones(settings)
    A = double(rand(12, 10) < 0.7);
    A(rand(size(A)) < 0.3) = NaN;
    common = [{'weights', 1 + rand(size(A)), 'penalty', 'nuclear', 'weight', 1.5, 'ridge', 0.1}, settings];
    knee = 0.4;
    clipped = @(misfit) max(min(misfit, knee), -knee);
    huber = @(misfit) deal(clipped(misfit) .* (misfit - clipped(misfit) / 2), clipped(misfit));
    losses = {'huber', @(x, y) huber(x - y)
              'logistic', @(x, y) deal(log1p(exp(x)) - y .* x, 1 ./ (1 + exp(-x)) - y)
              'poisson', @(x, y) deal(exp(x) - y .* x, exp(x) - y)};
    for k = 1:size(losses, 1)
        threshold = repmat({'huber_threshold', knee}, 1, k == 1);
        built_in = solved(A, 'loss', losses{k, 1}, threshold{:}, common{:});
        assert(norm(built_in) > 0.01);
        assert_near(solved(A, 'entry_loss', losses{k, 2}, common{:}), built_in);
    end
end

function eigenvalues_are_shrunk(settings)
    cases = {'symmetric', randn(6); 'hermitian', complex(randn(6), randn(6))};
    for k = 1:size(cases, 1)
        D = cases{k, 2} + cases{k, 2}';
        [P, E] = eig(D);
        common = [{'structure', cases{k, 1}, 'penalty', 'nuclear', 'weight', 1}, settings];
        for form = handle_forms(D)
            assert_near(solved(form{1}{:}, common{:}), P * soft(E, 1) * P');
        end
        semidefinite = solved(@(X) distance(X, D), size(D), 'semidefinite', true, 'start', D, common{:});
        assert_near(semidefinite, P * max(E - 1, 0) * P');
    end
end

function [values, derivatives] = barrier(x, pull, visits)
    % -log(1 - x) - pull * x is least at 1 - 1 / pull. A first step from zero leaves the domain.
    if any(x(:) >= 1)
        visits('outside') = true; %#ok<NASGU>
        values = Inf(size(x));
        derivatives = [];
    else
        values = -log(1 - x) - pull .* x;
        derivatives = 1 ./ (1 - x) - pull;
    end
end

function [value, gradient] = total_barrier(X, pull, visits)
    [values, gradient] = barrier(X, pull, visits);
    value = sum(values(:));
end

function infinity_needs_no_gradient(settings)
    pull = 20 * ones(3, 2);
    visits = containers.Map();
    forms = {{pull, 'entry_loss', @(x, y) barrier(x, y, visits)}, ...
             {@(X) total_barrier(X, pull, visits), size(pull)}, ...
             {@(U, s, V) total_barrier(U * diag(s) * V', pull, visits), size(pull), 'form', 'operator'}};
    for form = forms
        visits('outside') = false;
        assert_near(solved(form{1}{:}, settings{:}, 'check', false), 1 - 1 ./ pull);
        assert(visits('outside'));
    end
end

function a_start_is_used()
    D = randn(5, 4);
    U = randn(5, 2);
    V = randn(4, 2);
    X = U * diag([2, -1]) * V';
    for start = {X, {U, [2; -1], V}}
        [~, ~, ~, info] = specopt_solve(D, 'start', start{1}, 'dense', true, 'tol', 1e-10);
        assert_near(info.initial_objective, distance(X, D));
        assert_near(info.x, D);
    end
    [~, ~, ~, info] = specopt_solve(D, 'start', {zeros(5, 0), [], zeros(4, 0)});
    assert_near(info.initial_objective, distance(0, D));
end

function [value, gradient] = keeping(X, D, kept)
    kept(kept.Count + 1) = {X, -X}; %#ok<NASGU>
    [value, gradient] = distance(X, D);
end

function a_handle_may_return_or_keep_its_argument()
    D = randn(30, 20);
    kept = containers.Map('KeyType', 'double', 'ValueType', 'any');
    terms = {'f2', @(X) deal(norm(X, 'fro')^2 / 2, X), 'h', @(X) 0, 'prox', @(X, t) X};
    [U, ~, ~, info] = specopt_solve(@(X) keeping(X, D, kept), size(D), 'structure', 'general', terms{:}, 'tol', 1e-10);
    assert(isempty(U));
    assert_near(info.x, D / 2);
    assert(kept.Count > 1);
    for pair = values(kept)
        assert(isequal(pair{1}{1}, -pair{1}{2}));
    end
end
