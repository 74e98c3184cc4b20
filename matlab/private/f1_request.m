function [request, options] = f1_request(f1, layout, options)
    % F1_REQUEST  The request for specopt_solve's f1, in any of its forms, and the OPTIONS that are left.
    %   LAYOUT.shape is the size of X, and LAYOUT.is_complex says whether X is complex.
    if ~isa(f1, 'function_handle')
        [loss, options] = take_handle(options, 'entry_loss');
        if isstruct(f1)
            request = mapped_request(f1, layout);
            request.size = int64(layout.shape);
        else
            [weights, options] = take_option(options, 'weights', []);
            request = observed(as_numbers('A', f1), weights);
        end
        if ~isempty(loss) && isfield(request, 'linear')
            error('specopt:invalid', 'entry_loss cannot go with a linear f1');
        end
        if ~isempty(loss)
            is_complex = layout.is_complex;
            if isfield(request, 'forward')
                is_complex = ~isreal(f1.values);
            end
            request.entry_loss = guarded(@(x, unused) entry_losses(loss, from_doubles(x, 1, is_complex).', is_complex));
            if is_complex
                request.has_complex_entries = true;
            end
        end
        return
    end
    request.size = int64(layout.shape);
    [form, options] = take_option(options, 'form', 'dense');
    if strcmp(form, 'dense')
        request.f1 = guarded(@(x, unused) dense_value(f1, layout, x));
    elseif strcmp(form, 'operator')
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

function [value, gradient] = dense_value(f1, layout, x)
    X = from_doubles(x, layout.shape(1), layout.is_complex);
    [value, gradient] = value_and_gradient('f1', f1, X, layout.is_complex);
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
