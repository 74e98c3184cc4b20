function request = mapped_request(f1, layout)
    % MAPPED_REQUEST  The request for an f1 from specopt_misfit or specopt_linear.
    %   LAYOUT is as for F1_REQUEST. Only the handles of one's own map use it.
    if isfield(f1, 'C')
        request = add_matrix(struct('linear', true), 'matrix', f1.C, ~isreal(f1.C));
        return
    end
    image = struct('size', size(f1.values), 'is_complex', ~isreal(f1.values));
    request = add_map(f1.map, image, layout);
    values = reshape(full(f1.values), size(f1.values, 1), []);
    request = add_matrix(request, 'values', values, image.is_complex);
    if ~isempty(f1.weights)
        request.weights = to_doubles(f1.weights, false);
    end
end

function request = add_map(map, image, layout)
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
        case 'own'
            request.forward = guarded(@(x, unused) apply(parts{1}, x, image, layout));
            request.adjoint = guarded(@(y, unused) apply_adjoint(parts{2}, y, image, layout));
    end
end

function request = add_matrix(request, name, matrix, is_complex)
    % NAME_shape holds the rows, the columns, and whether the doubles in NAME are pairs.
    request.([name, '_shape']) = int64([size(matrix), is_complex]);
    if issparse(matrix)
        [rows, cols, matrix] = find(matrix);
        request.rows = int64(rows);
        request.cols = int64(cols);
    end
    request.(name) = to_doubles(matrix, is_complex);
end

function [nothing, y] = apply(handle, x, image, layout)
    y = handle(from_doubles(x, layout.shape(1), layout.is_complex));
    y = to_doubles(checked('apply', y, image.size, image.is_complex), image.is_complex);
    nothing = 0;
end

function [nothing, G] = apply_adjoint(handle, y, image, layout)
    G = handle(reshape(from_doubles(y, 1, image.is_complex), image.size));
    % Among real matrices, the adjoint of a complex map is the real part of its complex one.
    G = checked('adjoint', G, layout.shape, true);
    if ~layout.is_complex
        G = real(G);
    end
    G = to_doubles(G, layout.is_complex);
    nothing = 0;
end
