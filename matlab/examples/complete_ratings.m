% COMPLETE_RATINGS  Completes a noisy low-rank matrix, and plots the search and the convergence.
addpath(fileparts(fileparts(mfilename('fullpath'))));
truth = 3 + randn(300, 4) * randn(4, 200) / 2;
A = truth + 0.3 * randn(size(truth));
A(rand(size(A)) > 0.3) = NaN;

[U, s, V, info] = specopt_complete(A);
[rows, cols] = find(isnan(A));
fprintf('rank %d, error on the missing entries %.3f\n', numel(s), ...
        sqrt(mean((info.predict(rows, cols) - truth(isnan(A))).^2)));

figure();
subplot(1, 2, 1);
plot(info.path_rmse, 'o-');
xlabel('fit');
ylabel('validation error');
subplot(1, 2, 2);
semilogy(info.history_residual_estimate);
xlabel('iteration');
ylabel('residual, or a lower bound');
