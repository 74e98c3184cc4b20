function [oracle, hparams] = test_fn_spectral_mc_01(data_name, alpha, beta, theta, mu, seed)
    % TEST_FN_SPECTRAL_MC_01  The matrix completion problem of Kong and Monteiro's paper.
    %   [ORACLE, HPARAMS] = TEST_FN_SPECTRAL_MC_01(DATA_NAME, ALPHA, BETA, THETA, MU, SEED)
    %   loads the variable data, whose nonzeros are the observations, from a .mat file.
    %   HPARAMS holds the curvatures and a random start x0. The solvers run ORACLE on
    %   the library's built-in terms.
    %
    %   See also test_fn_spectral_bmc_01, CompModel.
    file = load(data_name);
    if ~isfield(file, 'data')
        error('specopt:invalid', '%s has no variable named data', data_name);
    end
    [oracle, hparams] = paper_instance({file.data}, alpha, beta, theta, mu, seed);
end
