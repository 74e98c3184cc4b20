function [model, history] = run_framework(framework, solver, oracle, params)
    % RUN_FRAMEWORK  The body of the five framework functions.
    x0 = full(as_real('params.x0', param(params, 'x0', [])));
    g = param(params, 'constr_fn', @(x) 0);
    image = size(g(x0));
    onto_set = constraint_set(framework, params, image);
    bounds = [param(params, 'K_constr', NaN), param(params, 'L_constr', 0), param(params, 'B_constr', 0)];
    constraint.request = struct('constraint_count', int64(prod(image)), 'constraint_bounds', double(bounds));
    constraint.request.constraint_value = guarded(@(x, step) deal(0, checked('constr_fn', g(x), image)), size(x0));
    constraint.request.onto_set = guarded(@(z, step) deal(0, checked('set_projector', onto_set(z), image)), image);
    constraint.request.pull_back = guarded(@(joined, step) pull_back(params.grad_constr_fn, joined, size(x0), image));
    constraint.options = [{'framework', framework, 'feas_tol', param(params, 'feas_tol', 1e-6)}, ...
                          framework_options(framework, params)];
    constraint.framework = framework;
    if strcmp(framework, 'aidal')
        check_dual_cone(params, onto_set, image);
    end
    if strcmp(framework, 'ialm')
        params.m = param(params, 'rho0', param(params, 'm', []));
        params.M = param(params, 'L0', param(params, 'M', []));
    end

    [model, history, answer] = run_solver(inner_solver(framework, solver), oracle, params, constraint);
    reached = g(model.x);
    model.w = full(reached - onto_set(reached));
    if strcmp(framework, 'iaipal')
        % Its paper's residual is what must be added to g, and it moves the multiplier at every iteration.
        model.w = -model.w;
        history.k0_avg = 1;
    end
    if isfield(answer, 'multipliers')
        model.y = reshape(answer.multipliers{1}, image);
        history = with_weights(history, answer);
    end
end

function name = inner_solver(framework, solver)
    name = 'none';
    if strcmp(framework, 'penalty')
        name = solver_name(solver);
    end
    if isempty(name)
        warning('specopt:substituted', 'penalty runs in the library, which cannot call your own solver; it runs AIPP.');
        name = 'aipp';
    end
end

function onto_set = constraint_set(framework, params, image)
    % Where set_projector is that of a cone K, the augmented Lagrangian frameworks mean that g(x) lies in -K.
    onto_set = param(params, 'set_projector', @(z) zeros(size(z)));
    if strcmp(framework, 'penalty')
        return
    end
    far = far_point(image);
    scales = @(z) norm(onto_set(2 * z) - 2 * onto_set(z), 'fro') <= 1e-9 * norm(onto_set(z), 'fro');
    if ~(scales(far) && scales(-far) && ~any(any(onto_set(0 * far))))
        return
    end
    if any(strcmp(framework, {'aidal', 'iaipal'})) || param(params, 'i_ineq_constr', false)
        onto_cone = onto_set;
        onto_set = @(z) -onto_cone(-z);
    else
        onto_set = @(z) zeros(size(z));
    end
end

function far = far_point(image)
    far = reshape(1e8 * cos(1:prod(image)), image);
    if prod(image) > 1 && numel(image) == 2 && image(1) == image(2)
        far = far + far';
    end
end

function check_dual_cone(params, onto_set, image)
    % By Moreau's decomposition, the projection onto the dual cone is what that onto the set leaves.
    onto_dual = param(params, 'dual_cone_projector', []);
    if isempty(onto_dual)
        return
    end
    far = far_point(image);
    agrees = @(z) norm(reshape(onto_dual(z) + onto_set(z) - z, [], 1)) <= 1e-9 * norm(z(:));
    if ~(agrees(far) && agrees(-far))
        warning('specopt:substituted', 'dual_cone_projector disagrees with set_projector, and is ignored.');
    end
end

function [nothing, adjoint] = pull_back(gradient, joined, shape, image)
    x = reshape(joined(1:prod(shape)), shape);
    y = reshape(joined(prod(shape) + 1:end), image);
    if nargin(gradient) == 2
        adjoint = gradient(x, y);
    else
        % The last dimension of the gradient counts the elements of g.
        tensor = gradient(x);
        if numel(tensor) ~= numel(x) * numel(y)
            error('specopt:callback', 'grad_constr_fn returned size %s, for an x of size %s and %d constraints', ...
                  mat2str(size(tensor)), mat2str(shape), numel(y));
        end
        adjoint = reshape(full(reshape(tensor, numel(x), numel(y)) * y(:)), shape);
    end
    adjoint = checked('grad_constr_fn', adjoint, shape);
    nothing = 0;
end

function options = framework_options(framework, params)
    inner_steps = {'acg_steptype', 'line_search', {'variable', true; 'constant', false}};
    switch framework
        case 'penalty'
            fields = {'c0', 'rho', {}; 'penalty_multiplier', 'rho_growth', {}};
        case 'aidal'
            fields = [{'c0', 'rho', {}
                       'lambda', 'lambda', {}
                       'sigma', 'theta', {}
                       'theta', 'damping', {}
                       'chi', 'dual_step', {}}; inner_steps];
        case 'iaipal'
            fields = [{'c0', 'rho', {}
                       'penalty_multiplier', 'rho_growth', {}
                       'lambda', 'lambda', {}
                       'sigma_min', 'theta', {}
                       'L_start', 'first_curvature', {}
                       'nu', 'iaipal_nu', {}}; inner_steps];
        case 'ialm'
            fields = {'beta0', 'rho', {}; 'sigma', 'rho_growth', {}; 'w0', 'dual_step', {}};
        otherwise
            fields = {'Gamma', 'rho', {}; 'alpha', 'dual_step', {}; 'beta', 'damping', {}; 'c', 'lambda', {}};
    end
    options = field_options(params, fields);
end

function history = with_weights(history, answer)
    % A solve that took no step has only its first weight.
    weights = param(answer, 'history_rho', answer.rho);
    history.c0 = weights(1);
    history.c = answer.rho;
    history.stage = 1 + nnz(diff(weights));
    history.wavg_c = mean(weights);
    history.acg_ratio = history.iter / max(history.outer_iter, 1);
end
