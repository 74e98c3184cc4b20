function [value, gradient] = value_and_gradient(name, smooth, x, is_complex)
    % VALUE_AND_GRADIENT  Both results of the handle SMOOTH at x, checked, as the library takes them.
    [value, gradient] = smooth(x);
    value = checked(name, value, [1, 1]);
    if value == Inf
        % x is outside the domain, where no gradient is used.
        gradient = zeros(size(x));
    end
    gradient = checked([name, ' (its gradient)'], gradient, size(x), is_complex);
    gradient = to_doubles(gradient, is_complex);
end
