function [oracle, hparams] = test_fn_spectral_bmc_01(blocks, alpha, beta, theta, mu, seed)
    % TEST_FN_SPECTRAL_BMC_01  The blockwise completion problem of Kong and Monteiro's paper.
    %   [ORACLE, HPARAMS] = TEST_FN_SPECTRAL_BMC_01(BLOCKS, ALPHA, BETA, THETA, MU, SEED)
    %   puts a cell of matrices on the diagonal of X. Their nonzeros are the observations,
    %   and each block has singular values of its own. HPARAMS holds the curvatures and
    %   a random start x0. The solvers run ORACLE on the library's built-in terms.
    %
    %   See also test_fn_spectral_mc_01, CompModel.
    if ~iscell(blocks) || isempty(blocks)
        error('specopt:invalid', 'blocks must be a cell of matrices');
    end
    [oracle, hparams] = paper_instance(blocks(:)', alpha, beta, theta, mu, seed);
end
