function term = specopt_term(map, prox, value)
    % SPECOPT_TERM  Your own convex g(MAP(X)), for 'subject_to' in SPECOPT_SOLVE.
    %   SPECOPT_TERM(MAP, PROX, VALUE) takes PROX(z, t), the u that minimises
    %   t * g(u) + norm(u - z, 'fro')^2 / 2, and VALUE(z), which is g.
    %   SPECOPT_TERM(MAP, PROX) is the constraint that MAP(X) lies in the set that PROX projects onto.
    %   A SPECOPT_IMAGE may stand in place of MAP(X).
    %
    %   See also specopt_bounds, specopt_l1, specopt_map, specopt_solve.
    if nargin < 3
        value = [];
    end
    if ~isa(prox, 'function_handle') || ~(isempty(value) || isa(value, 'function_handle'))
        error('specopt:invalid', 'prox and value must be function handles');
    end
    term = struct('kind', 'own', 'on', as_node(map), 'prox', prox, 'value', value);
end
