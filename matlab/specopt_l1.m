function term = specopt_l1(map, weight)
    % SPECOPT_L1  The term sum(WEIGHT .* abs(MAP(X))), for 'subject_to' in SPECOPT_SOLVE.
    %   WEIGHT is a number, or has the size of the image.
    %   A SPECOPT_IMAGE may stand in place of MAP(X).
    %
    %   See also specopt_bounds, specopt_term, specopt_map, specopt_solve.
    if ~isnumeric(weight) || ~isreal(weight)
        error('specopt:invalid', 'the weight must be real');
    end
    term = struct('kind', 'l1', 'on', as_node(map), 'weight', full(weight));
end
