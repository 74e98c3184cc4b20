function [oracle, hparams] = paper_instance(blocks, alpha, beta, theta, mu, seed)
    % PAPER_INSTANCE  The paper's problem on the block-diagonal matrix of BLOCKS.
    %   The solvers take the oracle's built-in terms; its handles serve scripts that evaluate it themselves.
    warn_if_shadowed();
    blocks = cellfun(@(block) sparse(as_real('the data', block)), blocks, 'UniformOutput', false);
    data = blkdiag(blocks{:});
    heights = cellfun(@(block) size(block, 1), blocks);
    widths = cellfun(@(block) size(block, 2), blocks);
    request = observed(data);
    request.paper = double([alpha, beta, mu, theta]);
    request.heights = int64(heights);
    request.widths = int64(widths);
    request.seed = int64(seed);
    radius = sqrt(numel(data)) * max(abs(request.values));
    terms = struct('data', data, 'heights', heights, 'widths', widths, 'radius', radius, ...
                   'weight', mu * beta, 'tau', alpha * beta, 'theta', theta);
    oracle = SpectralOracle(@(X, x) parts_at(terms, X, x));
    oracle.built_in = request;

    hparams = struct('m1', 0, 'M1', 1, 'M2', alpha * beta / theta);
    hparams.m2 = 2 * beta * mu / theta^2 + 2 * alpha * beta / theta * exp(-1.5 * min(theta, 1));
    hparams.m = hparams.m2;
    hparams.M = 1 + hparams.M2;
    diagonal = repelem(1:numel(blocks), heights)' == repelem(1:numel(blocks), widths);
    hparams.x0 = call_library('paper_start', request, {}) .* diagonal;
    hparams.norm_fn = @(a) norm(a, 'fro');
    hparams.Omega_projection = @(X) into_ball(X, radius);
    hparams.decomp_fn = @(X) svd(X, 'econ');
end

function x = into_ball(x, radius)
    x = x * min(1, radius / norm(x, 'fro'));
end

function parts = parts_at(terms, X, s)
    ranks = reshape(min(terms.heights', terms.widths), [], 1);
    compose = @(values) sparse(1:numel(values), 1:numel(values), values, size(X, 1), size(X, 2));
    if isempty(s)
        grid = mat2cell(full(X), terms.heights, terms.widths);
        [P, S, Q] = cellfun(@(block) svd(block, 'econ'), grid, 'UniformOutput', false);
        s = cell2mat(cellfun(@diag, S(:), 'UniformOutput', false));
        compose = @(values) cell2mat(cellfun(@(left, part, right) left * (part .* right'), P, ...
                                             reshape(mat2cell(values, ranks), size(grid)), Q, 'UniformOutput', false));
    end
    block = reshape(repelem((1:numel(ranks))', ranks), [], 1);
    decay = exp(-accumarray(block, s.^2) / (2 * terms.theta));
    steepest = terms.weight / terms.theta;
    f2 = sum(terms.weight * log1p(abs(s) / terms.theta) - steepest * abs(s)) + terms.tau * sum(1 - decay);
    slopes = (terms.tau / terms.theta * decay(block) - steepest ./ (terms.theta + abs(s))) .* s;
    misfit = @() full((terms.data ~= 0) .* X - terms.data);
    shrunk = @(lam) into_ball(sign(s) .* max(abs(s) - lam * steepest, 0), terms.radius);
    parts = struct('f1_s', @() norm(misfit(), 'fro')^2 / 2, 'grad_f1_s', misfit, ...
                   'f2_s', @() f2, 'spectral_grad_f2_s', @() slopes, 'grad_f2_s', @() compose(slopes), ...
                   'f_s', @() norm(misfit(), 'fro')^2 / 2 + f2, 'grad_f_s', @() misfit() + compose(slopes), ...
                   'f_n', @() steepest * sum(abs(s)), 'spectral_prox_f_n', shrunk, ...
                   'prox_f_n', @(lam) compose(shrunk(lam)));
end
