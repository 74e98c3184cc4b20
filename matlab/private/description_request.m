function [request, layout, options] = description_request(shape, options)
    % DESCRIPTION_REQUEST  The request for a variable of this SHAPE, or for a spectral term, from name-value OPTIONS.
    %   LAYOUT is as for IMAGE_REQUEST. Options that are left are an error, unless the caller takes them.
    default = 'singular-values';
    if any(shape == 1)
        default = 'general';
    end
    [structure, options] = take_option(options, 'structure', default);
    request = struct('size', int64(shape), 'structure', structure_code(structure));
    layout = struct('shape', shape, 'is_complex', any(strcmp(structure, {'complex', 'hermitian'})));
    layout.has_singular_values = ~any(strcmp(structure, {'general', 'symmetric', 'hermitian'}));

    % A spectrum stays the column that it arrives as.
    spectrum_shape = {};
    if strcmp(structure, 'general')
        spectrum_shape = {shape};
    end
    [request, options] = add_penalty(request, options);
    [request, options] = add_spectral_handles(request, spectrum_shape, options);
    [request, options] = add_if_given(request, options, 'ridge', 1);
    [request, options] = add_if_given(request, options, 'ball', 1);
    [request, options] = add_if_given(request, options, 'box', 2);
    [request, options] = add_if_on(request, options, 'semidefinite');
    if nargout == 3
        % For that caller, max_rank is the library's option.
        return
    end
    [request, options] = add_if_given(request, options, 'max_rank', 1);
    if isfield(request, 'max_rank')
        if mod(request.max_rank, 1) ~= 0
            error('specopt:invalid', 'max_rank must be a whole number');
        end
        request.max_rank = int64(request.max_rank);
    end
    if numel(options) > 1 && ischar(options{1})
        error('specopt:invalid', '%s is no term on a spectrum; see help specopt_variable', options{1});
    elseif ~isempty(options)
        error('specopt:invalid', 'options come in pairs of a name and a value');
    end
end

function code = structure_code(structure)
    % The constants of specopt.h.
    codes = {'singular-values', 200; 'singular_values', 200; 'general', 201; 'symmetric', 202
             'hermitian', 203; 'complex', 204};
    row = find(strcmp(structure, codes(:, 1)), 1);
    if isempty(row)
        error('specopt:invalid', 'structure must be singular-values, complex, symmetric, hermitian or general');
    end
    code = int64(codes{row, 2});
end

function [request, options] = add_penalty(request, options)
    [penalty, options] = take_option(options, 'penalty', '');
    [weight, options] = take_option(options, 'weight', NaN);
    request.weight = full(as_real('weight', weight));
    [request.shape, options] = take_numbers(options, 'shape', NaN);
    if isempty(penalty) ~= isequaln(request.weight, NaN)
        error('specopt:invalid', 'give both penalty and weight, or neither');
    end
    if ~ischar(penalty) && ~isstring(penalty)
        error('specopt:invalid', 'penalty must be a name; give a penalty of your own as f2, h and prox');
    end
    if ~isscalar(weight) && ~(isvector(weight) && strcmp(penalty, 'nuclear'))
        error('specopt:invalid', 'only the penalty nuclear takes a weight for each value, as a vector');
    end
    if ~isempty(penalty)
        request.penalty = char(penalty);
    end
end

function [request, options] = add_spectral_handles(request, shape, options)
    [f2, options] = take_handle(options, 'f2');
    [h, options] = take_handle(options, 'h');
    [prox, options] = take_handle(options, 'prox');
    if isempty(h) ~= isempty(prox)
        error('specopt:invalid', 'give both h and prox, or neither');
    end
    if ~isempty(f2)
        request.f2 = guarded(@(s, step) value_and_gradient('f2', f2, {s}, false), shape{:});
    end
    if ~isempty(h)
        request.h = guarded(@(s, step) deal(checked('h', h(s), [1, 1]), []), shape{:});
        request.prox = guarded(@(s, step) deal(0, checked('prox', prox(s, step), size(s))), shape{:});
    end
end
