% COMPARE_SOLVERS  Plots how the seven solvers converge on a small blockwise completion problem.
addpath(fileparts(fileparts(mfilename('fullpath'))));
blocks = arrayfun(@(k) randi(10, 15, 25) .* (rand(15, 25) < 0.4), 1:3, 'UniformOutput', false);
[oracle, hparams] = test_fn_spectral_bmc_01(blocks, 10, 20, 1, 2, 777);
hparams.i_logging = true;

model = CompModel(oracle);
model.solver_hparams = hparams;
model.M = hparams.M;
model.m = hparams.m;
model.x0 = hparams.x0;
model.opt_type = 'relative';
model.time_limit = 0.3;
[~, models] = run_CM_benchmark(model, {@ECG, @AIPP, @AG, @UPFAG, @NC_FISTA, @IA_ICG, @DA_ICG}, [], []);

names = fieldnames(models);
figure();
for k = 1:numel(names)
    history = models.(names{k}).history;
    semilogy(history.time_values, cummin(history.vnorm_values));
    hold('on');
end
xlabel('seconds');
ylabel('least residual so far');
legend(strrep(names, '_', '-'));
