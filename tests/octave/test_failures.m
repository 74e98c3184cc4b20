function test_failures()
    caught = failure_with('grad_f_s', @broken);
    assert(strcmp(caught.identifier, 'mine:broken') && strcmp(caught.message, 'it is 100% broken'));
    assert(~isempty(strfind(caught.stack(1).name, 'broken')));
    faults = {'grad_f_s', @(x) [x, x], 'size'; 'f_s', @(x) NaN, 'NaN'; 'prox_f_n', @(x, lam) x + 1i, 'complex'
              'f_n', @(x) 'text', 'char'; 'norm_fn', @(x) 2 * abs(x), 'Euclidean'; 'prod_fn', @(a, b) -a, 'Euclidean'};
    for k = 1:size(faults, 1)
        caught = failure_with(faults{k, 1:2});
        assert(~isempty(regexp(caught.message, ['^', faults{k, 1}, ' .*', faults{k, 3}], 'once')), caught.message);
    end
    caught = failure_with('solver_hparams', struct('specopt_options', {{'thread', 1}}));
    assert(strcmp(caught.identifier, 'specopt:invalid') && ~isempty(strfind(caught.message, 'threads')));

    % A leak of one copy of x in each solve would be 16 MB.
    oracle = Oracle(@(x) x' * x / 2, @(x) 0, @(x) x, @(x, lam) x);
    params = struct('x0', ones(2000, 1), 'L', 1, 'iter_limit', 1);
    previous = warning('off', 'specopt:limit');
    restore = onCleanup(@() warning(previous));
    for count = [100, 1000]
        before = getrusage();
        for k = 1:count
            ECG(oracle, params);
        end
        after = getrusage();
    end
    assert(after.maxrss - before.maxrss < 2000 * 1024^ismac());
end

function y = broken(x)
    y = x;
    error('mine:broken', 'it is %d%% broken', 100);
end

function caught = failure_with(name, value)
    model = scalar_model(@DA_ICG);
    model.(name) = value;
    caught = [];
    try
        model.optimize();
    catch raised
        caught = raised;
    end
    assert(~isempty(caught), 'a faulty %s was accepted', name);
    model = scalar_model(@DA_ICG);
    model.optimize();
    assert(model.status == 102);
end
