function [model, history, answer] = run_solver(solver, oracle, params, constraint)
    % RUN_SOLVER  The body of the solver functions. A framework's CONSTRAINT has more of the request, and more options.
    warn_if_shadowed();
    x0 = full(as_real('params.x0', param(params, 'x0', [])));
    shape = size(x0);
    request = oracle_request(oracle, shape);
    request.x0 = x0;
    request.dense = true;
    require_euclidean(params, shape);
    L = param(params, 'L', NaN);
    request.curvature = double([param(params, 'm', L), param(params, 'M', L), 0, 0]);
    if any(strcmp(solver, {'acg', 'adap-apg'}))
        request.curvature(1) = -param(params, 'mu', 0);
    end
    if oracle.is_spectral && any(strcmp(solver, {'ia-icg', 'da-icg'}))
        request.curvature = cellfun(@(name) double(param(params, name, NaN)), {'m1', 'M1', 'm2', 'M2'});
        require_svd(param(params, 'decomp_fn', []), oracle, shape);
    end
    project = param(params, 'Omega_projection', []);
    if ~isempty(project) && strcmp(solver, 'da-icg')
        request.project = guarded(@(X, step) deal(0, checked('Omega_projection', project(X), shape)), shape);
    end

    options = solver_options(solver, params);
    running = {solver};
    if nargin > 3
        running{end + 1} = constraint.framework;
        options = [constraint.options, options];
        for name = fieldnames(constraint.request)'
            request.(name{1}) = constraint.request.(name{1});
        end
    end
    warn_of_ignored(running, params);

    answer = call_library('solve', request, options);
    model = struct('x', answer.x, 'v', [], 'last_lambda', answer.stepsize, 'objective', answer.objective, ...
                   'residual', answer.residual, 'tolerance', answer.tolerance, 'outcome', answer.outcome);
    model.warnings = answer.warnings;
    if isfield(answer, 'certificate')
        model.v = answer.certificate;
    else
        model.v = Inf(shape);
    end
    history = struct('iter', answer.inner_iterations, 'outer_iter', answer.iterations, ...
                     'fn_iter', answer.evaluations, 'grad_iter', answer.evaluations, 'runtime', answer.seconds, ...
                     'min_norm_of_v', min([answer.history_residual; answer.residual]));
    if param(params, 'i_logging', false)
        history.function_values = [answer.initial_objective, answer.history_objective'];
        history.iteration_values = [0, answer.history_inner_iterations'];
        history.time_values = [0, answer.history_seconds'];
        history.vnorm_values = [Inf, answer.history_residual'];
        history.stationarity_values = history.vnorm_values;
        history.stationarity_iters = history.iteration_values;
        history.stationarity_grad_iters = [0, answer.history_evaluations'];
    end
end

function X = probe(shape, step)
    % An irregular matrix that leaves the caller's random stream alone.
    X = reshape(mod((1:prod(shape)) * step, 1) - 0.3, shape);
end

function require_euclidean(params, shape)
    A = probe(shape, 0.618);
    B = 1 - A .* A;
    given = {'prod_fn', {A, B}, A(:)' * B(:); 'norm_fn', {A}, sqrt(A(:)' * A(:))};
    for k = 1:2
        [name, inputs, expected] = given{k, :};
        if ~isempty(param(params, name, []))
            value = feval(params.(name), inputs{:});
            if ~isscalar(value) || ~(abs(value - expected) <= 1e-8 * (1 + abs(expected)))
                error('specopt:invalid', '%s is not the Euclidean one, which is the only one supported', name);
            end
        end
    end
end

function require_svd(decomp_fn, oracle, shape)
    if ~isempty(decomp_fn) && isempty(oracle.built_in)
        A = probe(shape, 0.618).^3;
        [~, S, ~] = decomp_fn(A);
        if ~isvector(S) || min(shape) == 1
            S = S(1:size(S, 1) + 1:size(S, 1) * min(size(S)));
        end
        if numel(S) ~= min(shape) || norm(S(:) - svd(A)) > 1e-8 * norm(A, 'fro')
            error('specopt:invalid', 'decomp_fn is not the SVD of the whole matrix, which is the only one supported');
        end
    end
end
