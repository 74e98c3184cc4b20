function test_solve_defaults()
    % Both penalties are flat at 100. There SCAD is w^2 (a + 1) / 2, with a = 3.7, and MCP is w^2 a / 2, with a = 1.
    [~, ~, ~, info] = specopt_solve(100, 'penalty', 'scad', 'weight', 1);
    assert(info.objective, 2.35, 1e-9);
    [~, ~, ~, info] = specopt_solve(100, 'penalty', 'mcp', 'weight', 1);
    assert(info.objective, 0.5, 1e-9);

    % An operator's certificate cannot be formed, so 'dense' adds X alone.
    D = 9 * eye(60, 1) * eye(1, 50);
    near = @(X) deal(norm(X - D, 'fro')^2 / 2, X - D);
    [~, ~, ~, info] = specopt_solve(@(U, s, V) near(U * diag(s) * V'), size(D), 'form', 'operator', 'dense', true, ...
                                    'path', 'low-rank', 'penalty', 'nuclear', 'weight', 1);
    assert(info.x, 8 / 9 * D, 1e-4);
    assert(strcmp(info.outcome, 'converged') && ~isfield(info, 'certificate'));
end
