function [request, layout] = image_request(node, variables, layout)
    % IMAGE_REQUEST  The request for the NODE of an image of these VARIABLES, and the image's LAYOUT.
    %   LAYOUT.shape is its size, and LAYOUT.is_complex says whether it is complex. If that is given, a bare map of
    %   one's own is not called to find it.
    if strcmp(node.kind, 'variable')
        request = struct('number', number_of(node, variables));
        layout = node.layout;
        return
    end
    is_bare = isempty(node.parts);
    if is_bare
        node.parts = {variables(1 + number_of([], variables, 'apply each map to one, as in MAP * X'))};
    end
    [parts, layouts] = cellfun(@(part) image_request(part, variables), node.parts, 'UniformOutput', false);
    inner = layouts{1};
    switch node.kind
        case 'sum'
            request = struct('factors', node.factors);
            layout = struct('shape', inner.shape, 'is_complex', any(cellfun(@(part) part.is_complex, layouts)));
        case 'shifted'
            request = add_matrix(struct(), 'constant', node.constant, ~isreal(node.constant));
            layout = struct('shape', inner.shape, 'is_complex', inner.is_complex || ~isreal(node.constant));
        case 'applied'
            if nargin < 3 || ~is_bare || ~strcmp(node.map.kind, 'own')
                layout = layout_after(node.map, inner);
            end
            request = map_request(node.map, layout, inner);
    end
    request.parts = parts;
end

function layout = layout_after(map, inner)
    parts = map.parts;
    layout = struct('shape', inner.shape, 'is_complex', inner.is_complex || ~all(cellfun(@isreal, parts)));
    switch map.kind
        case 'diagonal'
            layout.shape = [min(inner.shape), 1];
        case 'entries'
            layout.shape = [numel(parts{1}), 1];
        case 'matrix'
            layout.shape = [size(parts{1}, 1), 1];
            if numel(parts) == 2
                layout.shape = reshape(double(parts{2}), 1, 2);
            end
        case 'product'
            given = find(~cellfun(@isempty, parts));
            layout.shape(given) = cellfun(@(part) size(part, 1), parts(given));
        case 'own'
            % An image that is zero would not show whether it is complex.
            sample = parts{1}(reshape(cos(1:prod(inner.shape)), inner.shape) * (1 + 0.5i * inner.is_complex));
            layout = struct('shape', size(sample), 'is_complex', ~isreal(sample));
    end
end
