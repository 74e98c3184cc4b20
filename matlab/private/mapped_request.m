function [request, is_complex] = mapped_request(f1, variables)
    % MAPPED_REQUEST  The request for an f1 from specopt_misfit or specopt_linear, and whether a misfit is complex.
    if isfield(f1, 'C')
        request.costs = cellfun(@(C, of) cost_request(C, of, variables), f1.C, f1.of, 'UniformOutput', false);
        is_complex = false;
        return
    end
    given = struct('shape', size(f1.values), 'is_complex', ~isreal(f1.values));
    [request.image, layout] = image_request(f1.on, variables, given);
    is_complex = layout.is_complex;
    values = reshape(full(f1.values), size(f1.values, 1), []);
    request = add_matrix(request, 'values', values, given.is_complex);
    if ~isempty(f1.weights)
        request.weights = to_doubles(f1.weights, false);
    end
end

function request = cost_request(C, variable, variables)
    request.number = number_of(variable, variables, 'give specopt_linear(X, C)');
    request = add_matrix(request, 'matrix', C, ~isreal(C));
end
