function term = specopt_bounds(map, lower, upper)
    % SPECOPT_BOUNDS  The constraint LOWER <= MAP(X) <= UPPER, for 'subject_to' in SPECOPT_SOLVE.
    %   Each bound is a number, or has the size of the image. It may be infinite. Equal bounds are an
    %   equation, and may be complex.
    %   A SPECOPT_IMAGE may stand in place of MAP(X).
    %
    %   Example: the nearest correlation matrix
    %       C = [1, 0.9, -0.9; 0.9, 1, 0.9; -0.9, 0.9, 1];
    %       unit_diagonal = specopt_bounds(specopt_map('diagonal'), 1, 1);
    %       [U, s] = specopt_solve(C, 'structure', 'symmetric', 'semidefinite', true, 'subject_to', unit_diagonal);
    %
    %   See also specopt_l1, specopt_term, specopt_map, specopt_solve.
    do_fit = isscalar(lower) || isscalar(upper) || isequal(size(lower), size(upper));
    if ~isnumeric(lower) || ~isnumeric(upper) || ~do_fit
        error('specopt:invalid', 'lower and upper must be numbers, or arrays of one size');
    end
    term = struct('kind', 'bounds', 'on', as_node(map), ...
                  'lower', full(lower) + zeros(size(upper)), 'upper', full(upper) + zeros(size(lower)));
end
