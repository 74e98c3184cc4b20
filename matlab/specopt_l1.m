function term = specopt_l1(map, weight)
    % SPECOPT_L1  The term sum(WEIGHT .* abs(MAP(X))), for 'subject_to' in SPECOPT_SOLVE.
    %   WEIGHT is a number, or has the size of the image.
    %
    %   See also specopt_bounds, specopt_term, specopt_map, specopt_solve.
    require_map(map);
    if ~isnumeric(weight) || ~isreal(weight)
        error('specopt:invalid', 'the weight must be real');
    end
    term = struct('on', map, 'weight', full(weight));
end
