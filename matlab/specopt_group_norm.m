function term = specopt_group_norm(image, weight, dim)
    % SPECOPT_GROUP_NORM  The term sum(WEIGHT .* vecnorm(IMAGE, 2, DIM)), for 'subject_to' in SPECOPT_SOLVE.
    %   The groups are the columns if DIM is 1 or left out, and the rows if it is 2. WEIGHT is a
    %   number, or has one for each.
    %
    %   See also specopt_l1, specopt_image, specopt_solve.
    if nargin < 3
        dim = 1;
    elseif ~isequal(dim, 1) && ~isequal(dim, 2)
        error('specopt:invalid', 'dim must be 1 or 2');
    end
    term = struct('kind', 'group_norm', 'on', as_node(image), 'weight', full(as_real('weight', weight)), 'dim', dim);
end
