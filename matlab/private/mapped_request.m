function request = mapped_request(f1, layout)
    % MAPPED_REQUEST  The request for an f1 from specopt_misfit or specopt_linear.
    %   LAYOUT is as for F1_REQUEST. Only the handles of one's own map use it.
    if isfield(f1, 'C')
        request = add_matrix(struct('linear', true), 'matrix', f1.C, ~isreal(f1.C));
        return
    end
    image = struct('size', size(f1.values), 'is_complex', ~isreal(f1.values));
    request = map_request(f1.map, image, layout);
    values = reshape(full(f1.values), size(f1.values, 1), []);
    request = add_matrix(request, 'values', values, image.is_complex);
    if ~isempty(f1.weights)
        request.weights = to_doubles(f1.weights, false);
    end
end
