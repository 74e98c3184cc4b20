function test_nc_opt_parameters()
    % No parameter of nc_opt's solvers and frameworks is dropped in silence.
    check_each_is_used_or_warned_of();
    check_variants_differ();
    check_histories();
end

function rows = parameters()
    % What each method of nc_opt (commit aa4d216) reads from its caller, beside what they all read.
    icg = 'M1 M2 m2 xi lambda sigma steptype acg_steptype decomp_fn';
    rows = {@IA_ICG, icg
            @DA_ICG, [icg, ' Omega_projection is_monotone']
            @ECG, 'M m M0 m0 steptype'
            @AG, 'M'
            @UPFAG, 'L M0 m0 line_search_type'
            @NC_FISTA, 'L m lambda xi'
            @AC_ACG, 'L alpha gamma gammma'
            @ADAP_FISTA, 'M0 m0 theta'
            @APD, 'M0 m0 alpha beta theta line_search_type i_debug'
            @AIPP, ['M m L_start acg_ls_multiplier acg_steptype aipp_type i_debug i_increase_lambda ', ...
                    'i_variable_tau lambda mu_fn sigma tau tau_mult termination_fn theta']
            @AdapAPG, 'L L_max L_min acg_steptype box_lower box_upper eps gamma1 gamma2 is_box mu termination_type'
            @ACG, ['A_prev Dg_Pt_grad_f1_at_Z0_Q L L_est L_grad_f_s_est X0_mat acg_steptype aicg_M1 base_iter ', ...
                   'base_grad_iter epsilon_bar eta_type f1_at_Z0 init_mult_L lambda mu mult_L phi_at_Z0 sigma ', ...
                   'stationarity_fn tau termination_type theta x_prev y_prev z0']
            @penalty, ['M M_start c0 check_all_terminations i_debug i_reset_prox_center penalty_multiplier ', ...
                       'set_projector termination_fn']
            @AIDAL, ['B_constr L L_constr acg_steptype adap_gamma c0 chi chi_type dual_cone_projector incr_cond ', ...
                     'lambda m set_projector sigma steptype theta']
            @IAIPAL, ['B_constr L_constr L_start M acg_steptype c0 check_all_terminations i_debug k0_type ', ...
                      'i_reset_multiplier i_reset_prox_center k0_type3_alpha lambda m nu penalty_multiplier ', ...
                      'set_projector sigma_min sigma_type termination_fn']
            @iALM, ['B_vec L L0 L_vec beta0 check_all_terminations gamma_fn i_ineq_constr proj_dh rho0 rho_vec ', ...
                    'set_projector sigma termination_fn w0']
            @sProxALM, 'Gamma L alpha beta c p termination_fn y0 z0'};
end

function check_each_is_used_or_warned_of()
    % A method that uses a field fails on a value that nothing can use. One that does not must name the field.
    previous = warning('off', 'specopt:limit');
    restore = onCleanup(@() warning(previous));
    rows = parameters();
    for k = 1:size(rows, 1)
        method = rows{k, 1};
        names = strsplit([rows{k, 2}, ' x0 opt_tol time_limit iter_limit norm_fn prod_fn i_logging']);
        [oracle, params] = quadratic();
        params.iter_limit = 5;
        if nargin(method) == 3
            names = [names, {'constr_fn', 'grad_constr_fn', 'K_constr', 'feas_tol'}]; %#ok<AGROW>
        elseif any(strcmp(func2str(method), {'IA_ICG', 'DA_ICG'}))
            oracle = SpectralOracle(@(X, x) hand_written(magic(3), X, x));
            params = struct('x0', eye(3), 'm1', 0, 'M1', 1, 'm2', 0.75, 'M2', 0, 'variant', 'dynamic');
            params.iter_limit = 200;
        end
        [params.m0, params.M0, params.mu] = deal(1, 50, 0.1);
        assert(isempty(reaction(method, oracle, params)), func2str(method));
        assert(isempty(reaction(method, oracle, setfield(params, 'no_method_reads_this', {{1}}))));
        for name = names
            said = reaction(method, oracle, setfield(params, name{1}, {{1}}));
            assert(strcmp(said, 'failed') || ~isempty(strfind(said, [name{1}, ' is not supported'])), ...
                   '%s drops %s in silence', func2str(method), name{1});
        end
    end
    [oracle, params] = quadratic();
    params.iter_limit = 5;
    assert(isempty(reaction(@IAIPAL, oracle, setfield(params, 'k0_type', 1))));
    said = reaction(@AIDAL, oracle, setfield(params, 'dual_cone_projector', @(z) max(z, 0)));
    assert(~isempty(strfind(said, 'dual_cone_projector')));
end

function said = reaction(method, oracle, params) %#ok<INUSD>
    try
        said = evalc('solve(method, oracle, params);');
    catch
        said = 'failed';
    end
end

function [model, history] = solve(method, oracle, params)
    if nargin(method) == 3
        [model, history] = method(@AIPP, oracle, params);
    else
        [model, history] = method(oracle, params);
    end
end

function [oracle, params] = quadratic()
    % A nonconvex quadratic on a box. The frameworks add an equation.
    H = diag([-1, 2, 9, 20, 50]) + 0.5;
    slope = [0.3; -1; -4; -9; -20];
    oracle = Oracle(@(x) x' * H * x / 2 + slope' * x, @(x) 0, @(x) H * x + slope, @(x, lam) min(max(x, -1), 1));
    params = struct('x0', zeros(5, 1), 'L', 52, 'opt_tol', 1e-4, 'feas_tol', 1e-4, 'K_constr', sqrt(5));
    params.constr_fn = @(x) sum(x) - 1;
    params.grad_constr_fn = @(x) ones(5, 1);
end

function check_variants_differ()
    % Each row: a method, and a field that must change its course and still let it converge.
    [oracle, params] = quadratic();
    [params.m, params.M, params.m0, params.i_logging] = deal(1, 52, 1, true);
    rows = {@IAIPAL, 'acg_steptype', 'constant'
            @IAIPAL, 'L_start', 1000
            @AIDAL, 'acg_steptype', 'constant'
            @AIPP, 'L_start', 1000
            @AIPP, 'acg_ls_multiplier', 1.25
            @APD, 'line_search_type', 'optimistic'
            @APD, 'beta', 1.5
            @APD, 'M0', 1000
            @UPFAG, 'M0', 100};
    for k = 1:size(rows, 1)
        [method, name, value] = rows{k, :};
        [~, usual] = solve(method, oracle, params);
        [model, varied] = solve(method, oracle, setfield(params, name, value));
        assert(strcmp(model.outcome, 'converged') && isempty(model.warnings), name);
        assert(~isequal(usual.stationarity_grad_iters, varied.stationarity_grad_iters), name);
    end

    % Only the optimistic search recovers from a first estimate that is far too high.
    params.M0 = 1e5;
    [~, monotonic] = APD(oracle, params);
    [~, optimistic] = APD(oracle, setfield(params, 'line_search_type', 'optimistic'));
    assert(optimistic.iter < monotonic.iter / 2);

    % A smaller nu ends each cycle sooner.
    params.opt_tol = 1;
    [~, patient] = solve(@IAIPAL, oracle, setfield(params, 'nu', 1e6));
    [~, hasty] = solve(@IAIPAL, oracle, setfield(params, 'nu', 1e-6));
    assert(hasty.stage > patient.stage);
end

function check_histories()
    [oracle, params] = quadratic();
    [params.m, params.M, params.i_logging, params.c0, params.beta0] = deal(1, 52, true, 0.25, 0.25);
    for method = {@AIPP, @APD, @UPFAG, @ADAP_FISTA}
        [model, history] = solve(method{1}, oracle, params);
        counts = history.stationarity_grad_iters;
        assert(numel(counts) == numel(history.stationarity_values) && all(diff(counts) > 0));
        assert(counts(end) == history.grad_iter && history.stationarity_values(end) == model.residual);
    end
    for row = {@penalty, 2; @AIDAL, 2; @IAIPAL, 2; @iALM, 5}'
        [method, growth] = row{:};
        [~, history] = solve(method, oracle, params);
        assert(history.c0 == 0.25 && history.c == 0.25 * growth^(history.stage - 1), func2str(method));
        assert(history.stage > 1 && history.c0 < history.wavg_c && history.wavg_c < history.c, func2str(method));
        assert(history.acg_ratio == history.iter / history.outer_iter);
    end
    [model, history] = solve(@IAIPAL, oracle, params);
    assert(history.k0_avg == 1 && model.w ~= 0 && model.w == -params.constr_fn(model.x));
end
