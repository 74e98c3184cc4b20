% OWN_LOSS  Completes a matrix with gross errors, giving one robust loss entry by entry and as an operator.
addpath(fileparts(fileparts(mfilename('fullpath'))));
shape = [300, 200];
truth = randn(shape(1), 2) * randn(2, shape(2));
outliers = 10 * (rand(shape) < 0.05);
A = sparse((truth + outliers) .* (rand(shape) < 0.3));
penalty = {'penalty', 'log-sum', 'weight', 500, 'shape', 50};

% The pseudo-Huber loss of a misfit, and its derivative.
loss = @(misfit) hypot(1, misfit) - 1;
slope = @(misfit) misfit ./ hypot(1, misfit);

entry_loss = @(predictions, observed) deal(loss(predictions - observed), slope(predictions - observed));
[U, s, V, by_entry] = specopt_solve(A, 'entry_loss', entry_loss, penalty{:}, 'check', true);
fprintf('entry loss: rank %d, relative error %.3f\n', numel(s), norm(U * diag(s) * V' - truth) / norm(truth));

% As an operator, f1 gets factors and returns its gradient, which here is sparse.
[rows, cols, values] = find(A);
value_and_gradient = @(misfit) deal(sum(loss(misfit)), sparse(rows, cols, slope(misfit), shape(1), shape(2)));
f1 = @(U, s, V) value_and_gradient((U(rows, :) .* V(cols, :)) * s - values);
[U, s, V, by_operator] = specopt_solve(f1, shape, 'form', 'operator', penalty{:}, 'check', true);
fprintf('operator: rank %d, relative error %.3f\n', numel(s), norm(U * diag(s) * V' - truth) / norm(truth));

figure();
semilogy(by_entry.history_residual_estimate, 'o-');
hold('on');
semilogy(by_operator.history_residual_estimate, 'x-');
xlabel('iteration');
ylabel('residual, or a lower bound');
legend('entry loss', 'operator');
