function parts = hand_written(data, X, s)
    % Completion with the penalty 3 log(1 + s / 2). hand_written() counts the SVDs since it was last asked.
    persistent svds
    if nargin == 0
        parts = sum(svds);
        svds = 0;
        return
    end
    [P, Q] = deal(1);
    if isempty(s)
        svds = sum(svds) + 1;
        [P, S, Q] = svd(X, 'econ');
        s = diag(S);
    end
    misfit = @() (data ~= 0) .* (X - data);
    slopes = -1.5 * s ./ (2 + abs(s));
    shrunk = @(lam) sign(s) .* max(abs(s) - 1.5 * lam, 0);
    parts.f1_s = @() norm(misfit(), 'fro')^2 / 2;
    parts.f2_s = @() sum(3 * log1p(abs(s) / 2) - 1.5 * abs(s));
    parts.f_n = @() 1.5 * sum(abs(s));
    parts.grad_f1_s = misfit;
    parts.spectral_grad_f2_s = @() slopes;
    parts.spectral_prox_f_n = shrunk;
    parts.grad_f2_s = @() P * diag(slopes) * Q';
    parts.prox_f_n = @(lam) P * diag(shrunk(lam)) * Q';
    parts.f_s = @() parts.f1_s() + parts.f2_s();
    parts.grad_f_s = @() misfit() + parts.grad_f2_s();
end
