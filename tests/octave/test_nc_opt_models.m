function test_nc_opt_models()
    % CompModel and ConstrCompModel keep nc_opt's rules.
    check_updates();
    check_statuses();
    check_own_framework();
    check_summary();
end

function model = constrained(framework)
    model = ConstrCompModel(@(x) (x - 1)^2 / 2, @(x) 0, @(x) x - 1, @(x, lam) x);
    [model.solver, model.framework, model.i_verbose] = deal(@AIPP, framework, false);
    [model.L, model.K_constr, model.x0, model.opt_tol, model.feas_tol] = deal(1, 1, 10, 1e-3, 1e-2);
    model.constr_fn = @(x) x;
    model.grad_constr_fn = @(x) 1;
end

function check_updates()
    model = scalar_model(@ECG);
    model.i_update_curvatures = false;
    model.optimize();
    assert(isempty(model.m) && isempty(model.M));
    model.i_update_curvatures = true;
    model.optimize();
    assert(model.m == 10 && model.M == 10);

    model.oracle = Oracle(@(x) (x - 3)^2 / 2, @(x) 0, @(x) x - 3, @(x, lam) x);
    model.i_update_oracle = false;
    model.optimize();
    assert(abs(model.x - 3) <= 1e-6);
    model.i_update_oracle = true;
    model.optimize();
    assert(abs(model.x - 1) <= 1e-6);
end

function check_statuses()
    % Each row: v, w, the limits on time and on iterations, and the status. The solve takes 1 s and 5 iterations.
    rows = [0, 0, Inf, Inf, 201
            1, 0, Inf, Inf, -101
            0, 1, Inf, Inf, -201
            1, 1, Inf, Inf, -101
            0, 0, 1, Inf, 103
            0, 0, Inf, 5, 104
            1, 1, 1, 5, 104];
    for row = rows'
        result = struct('x', 0, 'v', row(1), 'w', row(2));
        model = constrained(@(solver, oracle, params) deal(result, struct('iter', 5, 'runtime', 1)));
        [model.time_limit, model.iter_limit] = deal(row(3), row(4));
        model.optimize();
        assert(model.status == row(5));
    end
    model = scalar_model(@ECG);
    model.optimize();
    model.iter_limit = model.iter;
    model.optimize();
    assert(model.status == 104 && model.norm_of_v <= 1e-6);
end

function check_own_framework()
    % The gradient at the start is 9.
    model = constrained(@one_stage);
    model.opt_type = 'relative';
    model.optimize();
    assert(abs(model.history.opt_tol - 1e-2) < 1e-15 && model.model.tolerance == model.history.opt_tol);
    assert(model.status == 201 && model.f_at_x == (model.x - 1)^2 / 2);
end

function [model, history] = one_stage(solver, oracle, params)
    penalised = copy(oracle);
    penalised.add_smooth_oracle(Oracle(@(x) 500 * x^2, @(x) 0, @(x) 1000 * x, @(x, lam) x));
    params.M = 1001;
    [model, history] = solver(penalised, params);
    model.w = model.x;
    history.opt_tol = params.opt_tol;
end

function check_summary()
    for row = {@penalty, 'penalty with AIPP: '; @IAIPAL, 'IAIPAL: '}'
        model = constrained(row{1});
        model.i_verbose = true;
        assert(strncmp(evalc('model.optimize();'), row{2}, numel(row{2})));
    end
end
