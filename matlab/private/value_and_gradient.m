function [value, joined] = value_and_gradient(name, smooth, arrays, is_complex)
    % VALUE_AND_GRADIENT  The results of the handle SMOOTH at a cell of ARRAYS, checked, as the library takes them.
    %   There is a gradient for each array, and IS_COMPLEX has a flag for each.
    gradients = cell(size(arrays));
    [value, gradients{:}] = smooth(arrays{:});
    value = checked(name, value, [1, 1]);
    label = [name, ' (its gradient)'];
    for k = 1:numel(arrays)
        if value == Inf
            % This is outside the domain, where no gradient is used.
            gradients{k} = zeros(size(arrays{k}));
        end
        if numel(arrays) > 1
            label = sprintf('%s (its gradient %d)', name, k);
        end
        doubles = to_doubles(checked(label, gradients{k}, size(arrays{k}), is_complex(k)), is_complex(k));
        gradients{k} = doubles(:);
    end
    joined = vertcat(gradients{:});
end
