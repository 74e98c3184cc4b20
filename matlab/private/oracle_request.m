function request = oracle_request(oracle, shape)
    % ORACLE_REQUEST  The terms of an oracle, as built-in ones or as callbacks on an X of size SHAPE.
    if ~isa(oracle, 'Oracle')
        error('specopt:invalid', 'the oracle is a %s; give an Oracle or a SpectralOracle', class(oracle));
    end
    if ~isempty(oracle.built_in)
        request = oracle.built_in;
        if ~isequal(double(request.size), shape)
            error('specopt:invalid', 'x0 has size %s, but the data has %s', mat2str(shape), mat2str(request.size));
        end
        return
    end
    at = oracle.evaluate;
    request.size = int64(shape);
    if oracle.is_spectral
        % A spectrum that is not empty keeps the oracle from taking an SVD, even where only f1 is wanted.
        vector = [min(shape), 1];
        on_spectrum = @(x) at(sparse(1:vector(1), 1:vector(1), x, shape(1), shape(2)), x);
        request.f1 = guarded(@(X, step) smooth(at(X, zeros(vector)), 'f1_s', 'grad_f1_s', shape), shape);
        request.f2 = guarded(@(x, step) smooth(on_spectrum(x), 'f2_s', 'spectral_grad_f2_s', vector), vector);
        request.h = guarded(@(x, step) nonsmooth(on_spectrum(x)), vector);
        request.prox = guarded(@(x, step) proximal(on_spectrum(x), 'spectral_prox_f_n', step, vector), vector);
    else
        request.f1 = guarded(@(X, step) smooth(at(X, []), 'f_s', 'grad_f_s', shape), shape);
        request.h = guarded(@(X, step) nonsmooth(at(X, [])), shape);
        request.prox = guarded(@(X, step) proximal(at(X, []), 'prox_f_n', step, shape), shape);
    end
end

function handle = part(parts, name)
    if ~isfield(parts, name)
        error('specopt:callback', 'the oracle gives no %s', name);
    end
    handle = parts.(name);
end

function [value, gradient] = smooth(parts, value_name, gradient_name, shape)
    value = checked(value_name, feval(part(parts, value_name)), [1, 1]);
    if value == Inf
        % The point is outside the domain, where no gradient is used.
        gradient = zeros(shape);
    else
        gradient = checked(gradient_name, feval(part(parts, gradient_name)), shape);
    end
end

function [value, nothing] = nonsmooth(parts)
    value = feval(part(parts, 'f_n'));
    if isnumeric(value) && ~isempty(value) && all(value(:) == 0)
        % Scripts write the zero function as @(x) zeros(size(x)).
        value = 0;
    end
    value = checked('f_n', value, [1, 1]);
    nothing = [];
end

function [nothing, point] = proximal(parts, name, step, shape)
    point = checked(name, feval(part(parts, name), step), shape);
    nothing = 0;
end
