function warn_of_ignored(running, params)
    % WARN_OF_IGNORED  Name each field of PARAMS that nc_opt's methods of these names read, and ours do not.
    lists = cellfun(@ignored_by, running, 'UniformOutput', false);
    for name = reshape(unique([lists{:}]), 1, [])
        usual = usual_value(name{1});
        if ~isequal(param(params, name{1}, usual), usual)
            warning('specopt:substituted', '%s is not supported; the method runs as it would without it.', name{1});
        end
    end
end

function names = ignored_by(method)
    switch method
        case 'acg'
            names = {'termination_type', 'eta_type', 'mult_L', 'init_mult_L', 'L_grad_f_s_est', 'stationarity_fn', ...
                     'z0', 'x_prev', 'y_prev', 'A_prev', 'base_iter', 'base_grad_iter', 'lambda', 'sigma', 'tau', ...
                     'theta', 'epsilon_bar', 'aicg_M1', 'X0_mat', 'f1_at_Z0', 'phi_at_Z0', 'Dg_Pt_grad_f1_at_Z0_Q'};
        case 'ac-acg'
            names = {'gammma'};
        case 'adap-apg'
            names = {'termination_type', 'L_min', 'L_max', 'gamma1', 'gamma2', 'eps', ...
                     'is_box', 'box_lower', 'box_upper'};
        case 'aipp'
            names = {'termination_fn', 'mu_fn', 'tau_mult', 'i_variable_tau', 'i_increase_lambda', 'i_debug'};
        case 'apd'
            names = {'i_debug'};
        case 'penalty'
            names = {'termination_fn', 'check_all_terminations', 'M_start', 'i_reset_prox_center', 'i_debug'};
        case 'aidal'
            names = {'steptype', 'adap_gamma', 'chi_type', 'incr_cond'};
        case 'iaipal'
            names = {'termination_fn', 'check_all_terminations', 'i_reset_prox_center', 'i_reset_multiplier', ...
                     'k0_type', 'k0_type3_alpha', 'sigma_type', 'i_debug'};
        case 'ialm'
            names = {'termination_fn', 'check_all_terminations', 'gamma_fn', 'proj_dh', 'B_vec', 'L_vec', 'rho_vec'};
        case 'sprox-alm'
            names = {'termination_fn', 'p', 'y0', 'z0'};
        otherwise
            names = {};
    end
end

function value = usual_value(name)
    % The value that asks for what we do anyway. Most fields have none.
    switch name
        case {'i_debug', 'i_reset_prox_center', 'i_reset_multiplier', 'check_all_terminations', 'is_box'}
            value = false;
        case {'steptype', 'sigma_type', 'chi_type'}
            value = 'constant';
        case 'incr_cond'
            value = 'default';
        case 'k0_type'
            value = 1;
        otherwise
            value = [];
    end
end
