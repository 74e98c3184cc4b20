function test_warnings()
    D = randn(8, 6);
    limit = {'time_limit', 0, 'tol', 0};
    calls = {@() nthargout(4, @specopt_solve, D, 'penalty', 'log-sum', 'weight', 1, limit{:}), ...
             @() nthargout(4, @specopt_complete, D, limit{:}), ...
             @() nthargout(4, @specopt_robust_pca, D, limit{:}), ...
             @() nthargout(2, @specopt_phase_retrieval, D(:, 1:2), D(:, 1).^2, limit{:}), ...
             @() ECG(Oracle(@(x) x^4, @(x) 0, @(x) 4 * x^3, @(x, lam) x), struct('x0', 3, 'time_limit', 0))};
    for call = calls
        [info, identifier, printed] = observe(call{1});
        assert(strcmp(identifier, 'specopt:limit'));
        assert(iscellstr(info.warnings) && ~isempty(strfind([info.warnings{:}], 'time_limit')));
        assert(~isempty(strfind(printed, ['warning: ', info.warnings{1}])));
    end

    % Octave 10 sets lastwarn even for its own warnings that are off.
    [info, identifier, printed] = observe(@() nthargout(4, @specopt_solve, D));
    assert(isempty(printed) && ~strncmp(identifier, 'specopt:', 8));
    assert(iscell(info.warnings) && isempty(info.warnings));

    model = scalar_model(@ECG);
    model.iter_limit = 1;
    model.opt_tol = 0;
    [models, ~, printed] = observe(@() nthargout(2, @run_CM_benchmark, model, {@AG}));
    assert(isempty(printed) && numel(models.AG.model.warnings) == 1);
    state = warning('query', 'specopt:limit');
    assert(strcmp(state.state, 'on'));

    % Without an opt_type, nc_opt's tolerance is absolute, whatever the library's default is.
    oracle = Oracle(@(x) (x - 1)^2 / 2, @(x) 0, @(x) x - 1, @(x, lam) x);
    for solver = {@IA_ICG, @DA_ICG, @ECG, @AG, @AIPP, @UPFAG, @NC_FISTA}
        absolute = solver{1}(oracle, struct('x0', 10, 'L', 2));
        relative = solver{1}(oracle, struct('x0', 10, 'L', 2, 'opt_type', 'relative'));
        assert(absolute.tolerance == 1e-6 && abs(relative.tolerance - 1e-5) < 1e-15);
    end
end

function [answer, identifier, printed] = observe(call) %#ok<STOUT,INUSD>
    lastwarn('', '');
    printed = evalc('answer = call();');
    [~, identifier] = lastwarn();
end
