function test_kept_arguments()
    % Octave 10 lends a callback its arguments. Every form of handle may keep them, or return them.
    D = randn(7, 5);
    near = @(X) deal(norm(X - D, 'fro')^2 / 2, X - D);
    % Each of these returns its argument.
    square = @(x) deal(norm(x, 'fro')^2 / 2, x);
    same = @(x, step) x;
    zero = @(x) 0;

    for structure = {'singular-values', 'general'}
        [~, ~, ~, info] = specopt_solve(keeping('f1', near), size(D), 'f2', keeping('f2', square), ...
                                        'h', keeping('h', zero), 'prox', keeping('prox', same), ...
                                        'structure', structure{1}, 'dense', true, 'tol', 1e-10);
        assert_near(info.x, D / 2);
        assert_intact({'f1', 'f2', 'h', 'prox'});
    end

    entry_loss = @(x, observed) deal((x - observed).^2 / 2, x - observed);
    [U, s, V] = specopt_solve(D, 'entry_loss', keeping('entry_loss', entry_loss), 'tol', 1e-10);
    assert_near(U * diag(s) * V', D);
    assert_intact({'entry_loss'});

    operator = keeping('operator', @(U, s, V) operator_near(D, U * diag(s) * V'));
    [U, s, V] = specopt_solve(operator, size(D), 'form', 'operator', 'tol', 1e-10);
    assert_near(U * diag(s) * V', D);
    assert_intact({'operator', 'product'});

    x = complex(randn(4, 1), randn(4, 1));
    A = complex(randn(32, 4), randn(32, 4));
    maps = struct('forward', keeping('forward', @(z) A * z), 'adjoint', keeping('adjoint', @(y) A' * y), 'length', 4);
    found = specopt_phase_retrieval(maps, abs(A * x).^2);
    assert_near(found * sign(found' * x), x);
    assert_intact({'forward', 'adjoint'});

    % The prox is the default, which returns its argument.
    model = CompModel();
    model.f_s = keeping('f_s', @(X) norm(X - D, 'fro')^2 / 2);
    model.grad_f_s = keeping('grad_f_s', @(X) X - D);
    model.solver = @DA_ICG;
    % Only the paper's variants project.
    model.solver_hparams = struct('variant', 'dynamic', 'Omega_projection', keeping('projection', @(X) X));
    model.L = 3;
    model.x0 = zeros(size(D));
    model.opt_tol = 1e-9;
    model.i_verbose = false;
    model.optimize();
    assert_near(model.x, D);
    assert_intact({'f_s', 'grad_f_s', 'projection'});

    params = struct('x0', zeros(size(D)), 'L', 3, 'opt_tol', 1e-9);
    lazy = @(X) struct('f_s', @() norm(X - D, 'fro')^2 / 2, 'f_n', @() 0, 'grad_f_s', @() X - D, 'prox_f_n', @(lam) X);
    model = ECG(Oracle(keeping('Oracle', lazy)), params);
    assert_near(model.x, D);
    assert_intact({'Oracle'});

    spectral = @(X, s) struct('f1_s', @() norm(X - D, 'fro')^2 / 2, 'grad_f1_s', @() X - D, 'f_n', @() 0, ...
                              'f2_s', @() s' * s / 2, 'spectral_grad_f2_s', @() s, 'spectral_prox_f_n', @(lam) s);
    model = IA_ICG(SpectralOracle(keeping('SpectralOracle', spectral)), params);
    assert_near(model.x, D / 2);
    assert_intact({'SpectralOracle'});
end

function [value, G] = operator_near(D, X)
    value = norm(X - D, 'fro')^2 / 2;
    sides = {X - D, (X - D)'};
    G = keeping('product', @(block, transposed) sides{1 + transposed} * block);
end

function handle = keeping(name, work)
    handle = @(varargin) keep_and_call(name, work, varargin);
end

function varargout = keep_and_call(name, work, given)
    % Each argument is kept beside a copy that shares no memory with it.
    kept({name, given, cellfun(@(x) x + 0, given, 'UniformOutput', false)});
    [varargout{1:max(nargout, 1)}] = work(given{:});
end

function rows = kept(row)
    % Adds a row or, without one, hands them all over.
    persistent store
    rows = [];
    if nargin == 1
        store = [store; row];
    else
        rows = store;
        store = {};
    end
end

function assert_intact(names)
    rows = kept();
    assert(isequal(unique(rows(:, 1)), sort(names(:))), 'only %s ran', strjoin(unique(rows(:, 1))'));
    for k = 1:size(rows, 1)
        assert(isequal(rows{k, 2:3}), 'an argument of %s changed after the call', rows{k, 1});
    end
end

function assert_near(found, expected)
    assert(norm(found - expected, 'fro') < 1e-6 * norm(expected, 'fro'));
end
