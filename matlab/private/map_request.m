function request = map_request(map, image, layout)
    % MAP_REQUEST  The request for a map from specopt_map, from an array with this LAYOUT to one with that of IMAGE.
    request = struct('map', as_bytes('kind', map.kind));
    parts = map.parts;
    switch map.kind
        case 'entries'
            indices = [parts{1}(:); parts{2}(:)];
            if numel(parts{1}) ~= numel(parts{2}) || ~isreal(indices) || any(mod(indices, 1) ~= 0)
                error('specopt:invalid', 'rows and cols must be whole numbers, and as many of each');
            end
            request.rows = int64(full(parts{1}(:)));
            request.cols = int64(full(parts{2}(:)));
        case 'product'
            parts{3} = [];
            is_complex = ~(isreal(parts{1}) && isreal(parts{2}));
            request = add_matrix(request, 'left', full(parts{1}), is_complex);
            request = add_matrix(request, 'right', full(parts{2}), is_complex);
        case 'matrix'
            request = add_matrix(request, 'matrix', parts{1}, ~isreal(parts{1}));
            if numel(parts) == 2
                request.reshaped = int64(image.shape);
            end
        case 'own'
            request.elements = int64([prod(image.shape), image.is_complex]);
            request.reshaped = int64([image.shape(1), prod(image.shape(2:end))]);
            request.forward = guarded(@(x, unused) apply(parts{1}, x, image, layout));
            request.adjoint = guarded(@(y, unused) apply_adjoint(parts{2}, y, image, layout));
    end
end

function [nothing, y] = apply(handle, x, image, layout)
    y = handle(from_doubles(x, layout.shape(1), layout.is_complex));
    y = to_doubles(checked('apply', y, image.shape, image.is_complex), image.is_complex);
    nothing = 0;
end

function [nothing, G] = apply_adjoint(handle, y, image, layout)
    G = handle(reshape(from_doubles(y, 1, image.is_complex), image.shape));
    % Among real matrices, the adjoint of a complex map is the real part of its complex one.
    G = checked('adjoint', G, layout.shape, true);
    if ~layout.is_complex
        G = real(G);
    end
    G = to_doubles(G, layout.is_complex);
    nothing = 0;
end
