function request = term_request(term, layout)
    % TERM_REQUEST  The request for one term of 'subject_to'. LAYOUT is as for F1_REQUEST.
    if ~isstruct(term) || ~isscalar(term) || ~isfield(term, 'on')
        error('specopt:invalid', 'subject_to must hold what specopt_bounds, specopt_l1 and specopt_term give');
    end
    image = image_of(term.on, layout);
    request = map_request(term.on, image, layout);
    flattened = @(array) reshape(array, size(array, 1), []);
    if isfield(term, 'lower')
        is_complex = ~(isreal(term.lower) && isreal(term.upper));
        request = add_matrix(request, 'lower', flattened(term.lower), is_complex);
        request = add_matrix(request, 'upper', flattened(term.upper), is_complex);
    elseif isfield(term, 'weight')
        request = add_matrix(request, 'weight', flattened(term.weight), false);
    else
        shaped = @(z) reshape(from_doubles(z, 1, image.is_complex), image.size);
        nearest = @(z, step) checked('prox', term.prox(shaped(z), step), image.size, image.is_complex);
        request.prox = guarded(@(z, step) deal(0, to_doubles(nearest(z, step), image.is_complex)));
        if ~isempty(term.value)
            request.h = guarded(@(z, step) deal(checked('value', term.value(shaped(z)), [1, 1]), []));
        end
    end
end

function image = image_of(map, layout)
    image = struct('size', layout.shape, 'is_complex', layout.is_complex);
    parts = map.parts;
    switch map.kind
        case 'diagonal'
            image.size = [min(layout.shape), 1];
        case 'entries'
            image.size = [numel(parts{1}), 1];
        case 'matrix'
            image.size = [size(parts{1}, 1), 1];
        case 'product'
            given = find(~cellfun(@isempty, parts));
            image.size(given) = cellfun(@(part) size(part, 1), parts(given));
        case 'own'
            % An image that is zero would not show whether it is complex.
            sample = parts{1}(reshape(cos(1:prod(layout.shape)), layout.shape) * (1 + 0.5i * layout.is_complex));
            image = struct('size', size(sample), 'is_complex', ~isreal(sample));
    end
end
