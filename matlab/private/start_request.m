function request = start_request(start, layout)
    % START_REQUEST  The request for a start: [], a matrix, factors, an INFO, or one of its variables.
    request = struct();
    is_found = isscalar(start) && isfield(start, 'rank') && ~isfield(start, 'outcome');
    if is_found && isfield(start, 'u') && layout.has_singular_values
        start = {start.u, start.s, start.v};
    elseif is_found
        start = in_full(start);
    end
    if isstruct(start)
        request = model_request(start, request);
    elseif iscell(start)
        if ~are_factors(start, layout)
            error('specopt:invalid', 'start must be factors {U, s, V} of size %s, and real if X is', ...
                  mat2str(layout.shape));
        end
        request.u0 = to_doubles(start{1}, layout.is_complex);
        request.s0 = full(double(start{2}));
        request.v0 = to_doubles(start{3}, layout.is_complex);
    elseif ~isempty(start)
        if ~isnumeric(start) || ~isequal(size(start), layout.shape)
            error('specopt:invalid', 'start must be a matrix of size %s', mat2str(layout.shape));
        end
        if ~layout.is_complex
            start = as_real('start', start);
        end
        request.x0 = to_doubles(start, layout.is_complex);
    end
end

function holds = are_factors(factors, layout)
    shape = layout.shape;
    fits = @(factor) isnumeric(factor) && (isreal(factor) || layout.is_complex);
    holds = numel(factors) == 3 && all(cellfun(fits, factors)) && isreal(factors{2});
    if holds
        width = numel(factors{2});
        holds = isequal(size(factors{1}), [shape(1), width]) && isequal(size(factors{3}), [shape(2), width]);
    end
end
