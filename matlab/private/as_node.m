function node = as_node(given)
    % AS_NODE  The node of an image. A bare map has no part to act on, until a problem gives it its only variable.
    if isa(given, 'specopt_image')
        node = given.node;
    else
        node = struct('kind', 'applied', 'parts', {{}}, 'map', as_map(given));
    end
end
