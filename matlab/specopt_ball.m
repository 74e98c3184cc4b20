function term = specopt_ball(image, radius)
    % SPECOPT_BALL  The constraint norm(IMAGE, 'fro') <= RADIUS, for 'subject_to' in SPECOPT_SOLVE.
    %
    %   See also specopt_bounds, specopt_image, specopt_solve.
    if ~isnumeric(radius) || ~isreal(radius) || ~isscalar(radius)
        error('specopt:invalid', 'the radius must be a real number');
    end
    term = struct('kind', 'ball', 'on', as_node(image), 'radius', full(double(radius)));
end
