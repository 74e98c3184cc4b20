function test_constraints()
    % Terms against their closed forms, and nc_opt's frameworks against each other and their own certificates.
    check_terms();
    check_frameworks();
    check_nonlinear_cone();
    check_semidefinite_program();
    check_solvers();
    check_bounded_completion();
    check_wide_bounded_completion();
end

function check_terms()
    C = randn(6, 5);
    whole = specopt_map('identity');
    own = specopt_map('own', @(X) 2 * X, @(Y) 2 * Y);
    for term = {specopt_bounds(whole, 0, 0.5 * ones(6, 5)), specopt_bounds(own, 0, 1), ...
                specopt_term(own, @(z, t) min(max(z, 0), 1))}
        [U, s, V] = specopt_solve(C, 'subject_to', term, 'check', true);
        assert(norm(U * diag(s) * V' - min(max(C, 0), 0.5)) < 1e-4);
    end
    shrink = @(z, t) sign(z) .* max(abs(z) - t, 0);
    for term = {specopt_l1(whole, 1), specopt_term(whole, shrink, @(z) sum(abs(z(:))))}
        [~, ~, ~, info] = specopt_solve(C, 'subject_to', term);
        assert(norm(info.multipliers{1} - min(max(C, -1), 1)) < 1e-4);
        [~, ~, ~, again] = specopt_solve(C, 'subject_to', term, 'start', info);
        assert(again.iterations <= 2);
    end
    previous = warning('off', 'specopt:unconverged');
    negative = specopt_bounds(specopt_map('diagonal'), -1, -1);
    [~, ~, ~, info] = specopt_solve([], [3, 3], 'structure', 'symmetric', 'semidefinite', true, 'subject_to', negative);
    warning(previous);
    assert(strcmp(info.outcome, 'infeasible'));
    path = tempname();
    file = fopen(path, 'w');
    fprintf(file, '2\n1\n2\n1 1\n0 1 1 2 1\n1 1 1 1 1\n2 1 2 2 1\n');
    fclose(file);
    [~, ~, info] = specopt_solve_sdpa(path);
    delete(path);
    assert(abs(info.objective + 2) < 1e-4);
end

function model = quiet_model(varargin)
    model = ConstrCompModel(varargin{:});
    model.solver = @AIPP;
    model.i_verbose = false;
    model.opt_tol = 1e-4;
    model.feas_tol = 1e-3;
end

function check_frameworks()
    % A nonconvex quadratic on a box, with two equations.
    H = diag([-1, 2, 3, 4, 5]);
    A = [1, 1, 1, 1, 1; 1, -1, 0, 2, 0];
    b = [1; 0.5];
    onto_box = @(x, lam) min(max(x, 0), 1);
    base = quiet_model(@(x) x' * H * x / 2, @(x) 0, @(x) H * x, onto_box);
    [base.M, base.m, base.K_constr, base.x0] = deal(5, 1, norm(A), zeros(5, 1));
    base.constr_fn = @(x) A * x - b;
    base.grad_constr_fn = @(x) A';
    for framework = {@penalty, @AIDAL, @IAIPAL, @iALM, @sProxALM}
        model = copy(base);
        model.framework = framework{1};
        model.optimize();
        assert(model.status == 201 && norm(A * model.x - b) <= 1e-3);
        assert(norm(model.x - onto_box(model.x - H * model.x - A' * model.model.y)) <= model.norm_of_v + 1e-9);
        if isequal(framework{1}, @penalty)
            wanted = model.x;
        end
        assert(norm(model.x - wanted) < 0.01);
    end
    previous = warning('off', 'specopt:limit');
    model.iter_limit = 3;
    model.optimize();
    warning(previous);
    assert(model.status == 104);
end

function check_nonlinear_cone()
    % The nearest point of the unit ball, as an inequality.
    target = [3; 4];
    model = quiet_model(@(x) norm(x - target)^2 / 2, @(x) 0, @(x) x - target, @(x, lam) min(max(x, -5), 5));
    [model.L, model.K_constr, model.L_constr, model.B_constr, model.x0] = deal(1, 8, 1, 25, [0; 0]);
    model.constr_fn = @(x) (x' * x - 1) / 2;
    model.grad_constr_fn = @(x, y) y * x;
    model.set_projector = @(z) max(z, 0);
    model.framework = @IAIPAL;
    model.optimize();
    assert(model.status == 201 && norm(model.x - target / 5) < 2e-3 && abs(model.model.y - 4) < 0.02);
end

function check_semidefinite_program()
    % A quadratic on the spectraplex, whose constraint's gradient is a tensor.
    C = [2, 1; 1, 0];
    model = quiet_model(@(X) norm(X - C, 'fro')^2 / 2, @(X) 0, @(X) X - C, @(X, lam) onto_spectraplex(X));
    [model.L, model.K_constr, model.x0] = deal(1, 1, eye(2) / 2);
    model.constr_fn = @(X) [X(1, 1); X(2, 2)];
    model.grad_constr_fn = @(X) cat(3, [1, 0; 0, 0], [0, 0; 0, 1]);
    model.set_projector = @(z) [0.5; 0.5];
    model.framework = @penalty;
    model.optimize();
    assert(model.status == 201 && norm(model.x - 0.5) < 5e-3);
end

function X = onto_spectraplex(X)
    [Q, D] = eig((X + X') / 2);
    first = min(max((D(1, 1) - D(2, 2) + 1) / 2, 0), 1);
    X = Q * diag([first, 1 - first]) * Q';
end

function check_solvers()
    scales = [1; 4; 9];
    model = CompModel(@(x) sum(scales .* (x - 1).^2) / 2, @(x) norm(x, 1), @(x) scales .* (x - 1), ...
                      @(x, lam) sign(x) .* max(abs(x) - lam, 0));
    [model.L, model.x0, model.i_verbose, model.solver_hparams] = deal(9, [3; 3; 3], false, struct('mu', 1));
    for solver = {@ACG, @AC_ACG, @ADAP_FISTA, @APD, @AdapAPG}
        model.solver = solver{1};
        model.optimize();
        assert(model.status == 102 && norm(model.x - (1 - 1 ./ scales)) < 2e-6);
    end
end

function check_bounded_completion()
    % The gap of the matrix of rank 1 would be 8.
    data = sparse([1, 2; 4, 0]);
    file = [tempname(), '.mat'];
    save('-v7', file, 'data');
    [oracle, hparams] = test_fn_bmc_01(file, 0.5, sqrt(2), 2, 1);
    delete(file);
    [f_s, ~, grad_f_s] = oracle.decompose();
    [X, change] = deal([1, 3; 2, -1], 1e-6 * [1, -2; 0.5, 3]);
    assert(abs(f_s(X + change) - f_s(X - change) - 2 * hparams.prod_fn(grad_f_s(X), change)) < 1e-12);
    model = ConstrCompModel(oracle);
    for name = {'m', 'M', 'x0', 'K_constr', 'constr_fn', 'grad_constr_fn', 'set_projector'}
        model.(name{1}) = hparams.(name{1});
    end
    [model.solver, model.framework, model.i_verbose, model.feas_tol] = deal(@AIPP, @penalty, false, 1e-3);
    model.optimize();
    assert(model.status == 201 && max(model.x(:)) < 5.002);
end

function check_wide_bounded_completion()
    % Sparse ratings of few users and many items. The solve takes the built-in terms, and the handles judge it.
    data = sparse(randi(5, 40, 600) .* (rand(40, 600) < 0.05));
    file = [tempname(), '.mat'];
    save('-v7', file, 'data');
    [oracle, hparams] = test_fn_bmc_01(file, 0.5, sqrt(2), 2, 1);
    delete(file);
    [f_s, f_n, grad_f_s, prox_f_n] = oracle.decompose();
    oracle.evaluate = @(X, x) error('test:slow', 'the solve took an SVD in Octave');
    model = ConstrCompModel(oracle);
    for name = {'m', 'M', 'x0', 'K_constr', 'constr_fn', 'grad_constr_fn', 'set_projector'}
        model.(name{1}) = hparams.(name{1});
    end
    [model.solver, model.framework, model.i_verbose] = deal(@AIPP, @penalty, false);
    [model.opt_tol, model.feas_tol, model.feas_type] = deal(0.1, 0.1, 'relative');
    model.optimize();
    X = model.x;
    assert(model.status == 201 && model.iter > 0 && norm(X - min(max(X, 0), 5), 'fro') <= 0.1);
    assert(abs(f_s(X) + f_n(X) - model.f_at_x) < 1e-9 * model.f_at_x);
    assert(norm(prox_f_n(X + model.v - grad_f_s(X) - model.model.y, 1) - X, 'fro') < 1e-7);
end
