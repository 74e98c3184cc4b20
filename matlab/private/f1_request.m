function [request, options] = f1_request(f1, variables, options)
    % F1_REQUEST  The request for specopt_solve's f1 of these VARIABLES, in any form, and the OPTIONS that are left.
    layouts = [variables.layout];
    if ~isa(f1, 'function_handle')
        [loss, options] = take_handle(options, 'entry_loss');
        if isstruct(f1)
            [request, is_complex] = mapped_request(f1, variables);
        else
            number_of([], variables, 'give the data to specopt_misfit, with an image');
            [weights, options] = take_option(options, 'weights', []);
            request = observed(as_numbers('A', f1), weights);
            is_complex = layouts.is_complex;
        end
        if ~isempty(loss) && isfield(request, 'costs')
            error('specopt:invalid', 'entry_loss cannot go with a linear f1');
        end
        if ~isempty(loss)
            request.entry_loss = guarded(@(x, unused) entry_losses(loss, from_doubles(x, 1, is_complex).', is_complex));
            if is_complex
                request.has_complex_entries = true;
            end
        end
        return
    end
    [form, options] = take_option(options, 'form', 'dense');
    if strcmp(form, 'dense')
        request.f1 = guarded(@(x, unused) dense_value(f1, layouts, x));
    elseif strcmp(form, 'operator')
        number_of([], variables, 'f1 cannot have the operator form');
        layout = layouts(1);
        % A map is a handle, so the products see the gradient that the value left in it.
        state = containers.Map();
        request.factored_value = guarded(@(x, width) factored_value(f1, layout, state, x, width));
        request.gradient_product = guarded(@(x, transposed) gradient_product(layout, state, x, transposed ~= 0));
    else
        error('specopt:invalid', 'form must be dense or operator');
    end
end

function [nothing, joined] = entry_losses(loss, x, is_complex)
    % X holds the predictions, and then what was observed.
    count = numel(x) / 2;
    [values, derivatives] = loss(x(1:count), x(count + 1:end));
    values = checked('entry_loss', values, [count, 1]);
    if any(values == Inf)
        derivatives = zeros(count, 1);
    end
    derivatives = checked('entry_loss (its derivatives)', derivatives, [count, 1], is_complex);
    joined = [values(:); reshape(to_doubles(derivatives, is_complex), [], 1)];
    nothing = 0;
end

function [value, gradient] = dense_value(f1, layouts, x)
    % X holds the variables, one after another.
    arrays = cell(size(layouts));
    taken = 0;
    for k = 1:numel(layouts)
        count = (1 + layouts(k).is_complex) * prod(layouts(k).shape);
        arrays{k} = from_doubles(x(taken + 1:taken + count), layouts(k).shape(1), layouts(k).is_complex);
        taken = taken + count;
    end
    [value, gradient] = value_and_gradient('f1', f1, arrays, [layouts.is_complex]);
end

function [value, nothing] = factored_value(f1, layout, state, x, width)
    % X holds U, s and V, one after another.
    u_end = (1 + layout.is_complex) * layout.shape(1) * width;
    s_end = u_end + width;
    U = from_doubles(x(1:u_end), layout.shape(1), layout.is_complex);
    s = reshape(x(u_end + 1:s_end), width, 1);
    V = from_doubles(x(s_end + 1:end), layout.shape(2), layout.is_complex);
    [value, G] = f1(U, s, V);
    value = checked('f1', value, [1, 1]);
    if value == Inf
        G = sparse(layout.shape(1), layout.shape(2));
    end
    if ~isa(G, 'function_handle') && ~(isnumeric(G) && isequal(size(G), layout.shape))
        error('specopt:callback', 'f1 returned a gradient of size %s; it must be a handle, or a matrix of size %s', ...
              mat2str(size(G)), mat2str(layout.shape));
    end
    state('gradient') = G; %#ok<NASGU>
    nothing = [];
end

function [nothing, product] = gradient_product(layout, state, x, transposed)
    shape = layout.shape;
    if transposed
        shape = fliplr(shape);
    end
    block = from_doubles(x, shape(2), layout.is_complex);
    G = state('gradient');
    if isa(G, 'function_handle')
        product = G(block, transposed);
    elseif transposed
        product = G' * block;
    else
        product = G * block;
    end
    product = checked('f1 (a product with its gradient)', product, [shape(1), size(block, 2)], layout.is_complex);
    product = to_doubles(product, layout.is_complex);
    nothing = 0;
end
