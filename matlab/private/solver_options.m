function options = solver_options(solver, params)
    % SOLVER_OPTIONS  The library's options for nc_opt's PARAMS. Fields meant for another solver are ignored.
    options = {'tol', param(params, 'opt_tol', 1e-6), ...
               'tol_type', param(params, 'opt_type', 'absolute'), 'time_limit', param(params, 'time_limit', Inf), ...
               'iteration_limit', Inf, 'inner_iteration_limit', ceil(param(params, 'iter_limit', Inf)), ...
               'certify_every', double(param(params, 'i_logging', false))};
    if ~strcmp(solver, 'none')
        options = [{'solver', solver}, options];
    end
    steps = {'adaptive', true; 'constant', false};
    inner_steps = {'variable', true; 'constant', false};
    switch solver
        case {'ia-icg', 'da-icg'}
            variants = {'default', 'dynamic'};
            paper = any(cellfun(@(name) ~isempty(param(params, name, [])), {'xi', 'lambda', 'sigma'}));
            options = [options, {'variant', param(params, 'variant', variants{1 + paper})}];
            fields = {'xi', 'xi', {}
                      'lambda', 'lambda', {}
                      'sigma', 'theta', {}
                      'is_monotone', 'monotone', {}
                      'steptype', 'adaptive_lambda', steps
                      'acg_steptype', 'line_search', inner_steps};
        case 'ecg'
            fields = {'steptype', 'line_search', steps};
            first = max([param(params, 'm0', 0), param(params, 'M0', 0)]);
            if first > 0 && ~strcmp(param(params, 'steptype', ''), 'constant')
                options = [options, {'lambda', 1 / first}];
            end
        case 'aipp'
            kinds = {'aipp_v2', 'v2'; 'aipp_v1', 'v1'; 'aipp_c', 'constant'; 'aipp', 'original'};
            fields = {'aipp_type', 'aipp_type', kinds
                      'sigma', 'aipp_sigma', {}
                      'theta', 'theta', {}
                      'lambda', 'lambda', {}
                      'tau', 'aipp_tau', {}
                      'L_start', 'first_curvature', {}
                      'acg_ls_multiplier', 'curvature_growth', {}
                      'acg_steptype', 'line_search', inner_steps};
        case 'nc-fista'
            fields = {'lambda', 'lambda', {}; 'xi', 'xi', {}};
        case 'upfag'
            options = [options, {'barzilai_borwein', false}];
            fields = {'line_search_type', 'barzilai_borwein', {'monotonic', false; 'bb', true}};
            first = [param(params, 'm0', []), param(params, 'M0', [])];
            if numel(first) == 2
                options = [options, {'lambda', 1 / max(first)}];
            end
        case 'acg'
            fields = {'acg_steptype', 'line_search', inner_steps};
            options = [options, if_given(params, 'L_est', 'lambda', @(upper) 1 / upper)];
        case 'adap-apg'
            fields = {'acg_steptype', 'line_search', inner_steps};
        case 'ac-acg'
            fields = {'alpha', 'ac_alpha', {}; 'gamma', 'ac_gamma', {}};
        case 'adap-fista'
            fields = {'theta', 'theta', {}};
            options = [options, if_given(params, 'M0', 'lambda', @(upper) 1 / upper), ...
                       if_given(params, 'm0', 'xi', @(lower) 2 * lower)];
        case 'apd'
            fields = {'theta', 'theta', {}
                      'alpha', 'apd_alpha', {}
                      'beta', 'curvature_growth', {}
                      'M0', 'first_curvature', {}
                      'line_search_type', 'apd_optimistic', {'monotonic', false; 'optimistic', true}};
            options = [options, if_given(params, 'm0', 'lambda', @(lower) 0.5 / lower)];
        otherwise
            fields = cell(0, 3);
    end
    options = [options, field_options(params, fields), param(params, 'specopt_options', {})];
end

function pair = if_given(params, name, option, convert)
    pair = {};
    if ~isempty(param(params, name, []))
        pair = {option, convert(params.(name))};
    end
end
