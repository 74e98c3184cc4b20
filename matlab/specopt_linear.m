function f1 = specopt_linear(C)
    % SPECOPT_LINEAR  f1 for SPECOPT_SOLVE: real(C(:)' * X(:)), for a full or sparse C.
    %
    %   Example:
    %       [U, s] = specopt_solve(specopt_linear([2, 1; 1, 2]), 'structure', 'symmetric', ...
    %                              'penalty', 'simplex', 'weight', 1);
    %
    %   See also specopt_misfit, specopt_solve.
    if ~(isnumeric(C) || islogical(C)) || ~ismatrix(C)
        error('specopt:invalid', 'C must be a numeric matrix');
    end
    f1 = struct('C', C);
end
