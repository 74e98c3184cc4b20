function f1 = specopt_misfit(map, values, weights)
    % SPECOPT_MISFIT  f1 for SPECOPT_SOLVE: a loss between the image of a linear map and given values.
    %   F1 = SPECOPT_MISFIT(MAP, VALUES) is the sum of (MAP(X) - VALUES).^2 / 2, or of the
    %   'loss' or 'entry_loss' given to SPECOPT_SOLVE. NaN marks a gap.
    %   F1 = SPECOPT_MISFIT(MAP, VALUES, WEIGHTS) has a weight for each value.
    %   A SPECOPT_IMAGE may stand in place of MAP(X).
    %
    %   Example:
    %       A = randn(100, 20);
    %       Y = A * randn(20, 2) * randn(2, 10) + randn(100, 10);
    %       f1 = specopt_misfit(specopt_map('product', A), Y);
    %       [U, s, V] = specopt_solve(f1, 'penalty', 'nuclear', 'weight', 100);
    %
    %   See also specopt_map, specopt_linear, specopt_solve.
    if ~(isnumeric(values) || islogical(values))
        error('specopt:invalid', 'the values must be numbers');
    end
    if nargin < 3
        weights = [];
    elseif ~isnumeric(weights) || ~isreal(weights) || ~isequal(size(weights), size(values))
        error('specopt:invalid', 'the weights must be real, and of the size of the values');
    end
    f1 = struct('on', as_node(map), 'values', values, 'weights', weights);
end
