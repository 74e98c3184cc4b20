function f1 = specopt_linear(varargin)
    % SPECOPT_LINEAR  f1 for SPECOPT_SOLVE: real(C(:)' * X(:)), for a full or sparse C.
    %   SPECOPT_LINEAR(C) is that of the only variable, whose size it fixes.
    %   SPECOPT_LINEAR(X, C, Y, D, ...) is the sum over several, each from SPECOPT_VARIABLE.
    %
    %   Example:
    %       [U, s] = specopt_solve(specopt_linear([2, 1; 1, 2]), 'structure', 'symmetric', ...
    %                              'penalty', 'simplex', 'weight', 1);
    %
    %   See also specopt_misfit, specopt_solve.
    if nargin == 1
        f1 = struct('C', {varargin}, 'of', {{[]}});
    elseif mod(nargin, 2) == 0
        f1 = struct('C', {varargin(2:2:end)}, 'of', {num2cell(listed_variables(varargin(1:2:end)))});
    else
        error('specopt:invalid', 'give one C, or pairs of a variable and its C');
    end
    if ~all(cellfun(@(C) (isnumeric(C) || islogical(C)) && ismatrix(C), f1.C))
        error('specopt:invalid', 'C must be a numeric matrix');
    end
end
