function request = term_request(term, variables)
    % TERM_REQUEST  The request for one term of 'subject_to', in a problem of these VARIABLES.
    [request.image, image] = image_request(term.on, variables);
    request.kind = as_bytes('kind', term.kind);
    flattened = @(array) reshape(array, size(array, 1), []);
    switch term.kind
        case 'bounds'
            is_complex = ~(isreal(term.lower) && isreal(term.upper));
            request = add_matrix(request, 'lower', flattened(term.lower), is_complex);
            request = add_matrix(request, 'upper', flattened(term.upper), is_complex);
        case 'l1'
            request = add_matrix(request, 'weight', flattened(term.weight), false);
        case 'group_norm'
            request.weight = term.weight;
            request.by_rows = int64(term.dim == 2);
        case 'ball'
            request.radius = term.radius;
        case 'spectral'
            request.description = description_request([image.shape(1), prod(image.shape(2:end))], term.options);
        case 'own'
            shaped = @(z) reshape(from_doubles(z, 1, image.is_complex), image.shape);
            nearest = @(z, step) checked('prox', term.prox(shaped(z), step), image.shape, image.is_complex);
            request.prox = guarded(@(z, step) deal(0, to_doubles(nearest(z, step), image.is_complex)));
            if ~isempty(term.value)
                request.h = guarded(@(z, step) deal(checked('value', term.value(shaped(z)), [1, 1]), []));
            end
    end
end
