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
    warn_of_ignored(framework, params);
    if strcmp(framework, 'ialm')
        params.m = param(params, 'rho0', param(params, 'm', []));
        params.M = param(params, 'L0', param(params, 'M', []));
    end

    [model, history, answer] = run_solver(inner_solver(framework, solver), oracle, params, constraint);
    model.w = full(g(model.x) - onto_set(g(model.x)));
    if isfield(answer, 'multipliers')
        model.y = reshape(answer.multipliers{1}, image);
        history.c = answer.rho;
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
    far = reshape(1e8 * cos(1:prod(image)), image);
    if prod(image) > 1 && numel(image) == 2 && image(1) == image(2)
        far = far + far';
    end
    scales = @(z) norm(onto_set(2 * z) - 2 * onto_set(z), 'fro') <= 1e-9 * norm(onto_set(z), 'fro');
    if strcmp(framework, 'penalty') || ~(scales(far) && scales(-far) && ~any(any(onto_set(0 * far))))
        return
    end
    if any(strcmp(framework, {'aidal', 'iaipal'})) || param(params, 'i_ineq_constr', false)
        onto_cone = onto_set;
        onto_set = @(z) -onto_cone(-z);
    else
        onto_set = @(z) zeros(size(z));
    end
end

function [nothing, force] = pull_back(gradient, joined, shape, image)
    x = reshape(joined(1:prod(shape)), shape);
    y = reshape(joined(prod(shape) + 1:end), image);
    if nargin(gradient) == 2
        force = gradient(x, y);
    else
        % The last dimension of the gradient counts the elements of g.
        tensor = gradient(x);
        if numel(tensor) ~= numel(x) * numel(y)
            error('specopt:callback', 'grad_constr_fn returned size %s, for an x of size %s and %d constraints', ...
                  mat2str(size(tensor)), mat2str(shape), numel(y));
        end
        force = reshape(full(reshape(tensor, numel(x), numel(y)) * y(:)), shape);
    end
    force = checked('grad_constr_fn', force, shape);
    nothing = 0;
end

function options = framework_options(framework, params)
    % Each row: the field, and the option.
    switch framework
        case 'penalty'
            fields = {'c0', 'rho'; 'penalty_multiplier', 'rho_growth'};
        case 'aidal'
            fields = {'c0', 'rho'; 'lambda', 'lambda'; 'sigma', 'theta'; 'theta', 'damping'; 'chi', 'dual_step'};
        case 'iaipal'
            fields = {'c0', 'rho'; 'penalty_multiplier', 'rho_growth'; 'lambda', 'lambda'; 'sigma_min', 'theta'};
        case 'ialm'
            fields = {'beta0', 'rho'; 'sigma', 'rho_growth'; 'w0', 'dual_step'};
        otherwise
            fields = {'Gamma', 'rho'; 'alpha', 'dual_step'; 'beta', 'damping'; 'c', 'lambda'};
    end
    values = cellfun(@(name) param(params, name, []), fields(:, 1), 'UniformOutput', false);
    is_given = ~cellfun(@isempty, values);
    options = reshape([fields(is_given, 2), values(is_given)]', 1, []);
end

function warn_of_ignored(framework, params)
    % Each row: a field that would select another variant, and its value in the published method.
    variants = {'termination_fn', []; 'i_reset_prox_center', false; 'i_reset_multiplier', false; 'k0_type', 1
                'sigma_type', 'constant'; 'gamma_fn', []; 'p', []; 'y0', []; 'z0', []};
    if strcmp(framework, 'aidal')
        variants(end + 1, :) = {'steptype', 'constant'};
    end
    for k = 1:size(variants, 1)
        [name, usual] = variants{k, :};
        if ~isequal(param(params, name, usual), usual)
            warning('specopt:substituted', '%s is not supported; the method runs as it would without it.', name);
        end
    end
end
