% Times one of the paper's instances through CompModel and through build/paper, in turn.
% From the project's root: octave benches/octave_overhead.m RATINGS.mtx
addpath('matlab');
inputs = argv();
entries = dlmread(inputs{1}, ' ', 2, 0);
data = sparse(entries(:, 1), entries(:, 2), entries(:, 3));
file = [tempname(), '.mat'];
save(file, 'data', '-v7');
[oracle, hparams] = test_fn_spectral_mc_01(file, 10, 20, 0.1, 2, 1);
delete(file);
model = CompModel(oracle);
model.solver = @DA_ICG;
model.x0 = hparams.x0;
model.opt_type = 'relative';
began = tic();
model.optimize();
seconds = toc(began);
[~, report] = system(sprintf('build/paper "%s" --theta 0.1 2>/dev/null', inputs{1}));
from_c = str2double(regexp(report, '(?<=seconds: )\S+', 'match', 'once'));
fprintf('%sOctave %.2f s, C %.2f s, ratio %.3f\n', report, seconds, from_c, seconds / from_c);
