% Runs every test_*.m in this folder. An assertion that fails ends Octave with a nonzero status.
here = fileparts(mfilename('fullpath'));
addpath(here, fullfile(here, '..', '..', 'matlab'));
rng(1);
test_nc_opt_scripts();
test_oracles();
test_models();
test_failures();
test_solve();
test_solve_failures();
test_low_rank_oracle();
test_warnings();
test_domains();
clear('all');
model = scalar_model(@ECG);
model.optimize();
assert(model.status == 102);
disp('octave: 10 passed, 0 failed');
