function test_domains()
    % sum(x - b .* log(x)) is least at b. The logarithm is unguarded, and h keeps x above a bound.
    b = [0.01; 0.3; 5];
    start = [9; 9; 9];
    bound = 1e-3;
    value = @(x) sum(x - b .* log(x));
    slope = @(x) 1 - b ./ x;
    indicator = @(x) -log(double(all(x >= bound)));
    project = @(x, t) max(x, bound);
    general = {'structure', 'general', 'h', indicator, 'prox', project, 'tol', 1e-9};
    for f1 = {@(x) deal(value(x), slope(x)), @(x) deal(real(value(x)) + 0 / all(x > 0), slope(x))}
        [~, ~, ~, info] = specopt_solve(f1{1}, [3, 1], general{:}, 'start', start);
        assert(strcmp(info.outcome, 'converged') && norm(info.x - b) < 1e-6);
    end
    entry_loss = @(x, y) deal(x - y .* log(x), 1 - y ./ x);
    [~, ~, ~, info] = specopt_solve(b, 'entry_loss', entry_loss, general{:}, 'start', start);
    assert(norm(info.x - b) < 1e-6);

    % With no h, the value Inf marks the domain, and the gradient there may be anything.
    infinite = @(x) sum(x - b .* log(max(x, 0)));
    oracles = {Oracle(value, indicator, slope, project), ...
               Oracle(infinite, @(x) 0, @(x) slope(x(x > 0)), @(x, lam) x)};
    for oracle = oracles
        model = CompModel(oracle{1});
        model.solver = @DA_ICG;
        model.x0 = start;
        model.opt_tol = 1e-8;
        model.i_verbose = false;
        model.optimize();
        assert(model.status == 102 && norm(model.x - b) < 1e-6);
    end
    [~, ~, ~, info] = specopt_solve(@(x) deal(infinite(x), slope(x) + 0 / all(x > 0)), [3, 1], ...
                                    'structure', 'general', 'start', start, 'tol', 1e-9);
    assert(norm(info.x - b) < 1e-6);

    caught = [];
    try
        specopt_solve(@(x) deal(value(x), slope(x)), [3, 1], 'structure', 'general', 'start', -start);
    catch raised
        caught = raised;
    end
    assert(strcmp(caught.identifier, 'specopt:callback') && strncmp(caught.message, 'f1 returned a complex', 21));
end
