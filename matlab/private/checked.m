function value = checked(name, value, shape, may_be_complex)
    % CHECKED  What the handle NAME returned, as full doubles, or an error that names it.
    %   A vector may lie either way; a matrix must have the size SHAPE.
    %   NaN, and a complex value where a real one is due, have an identifier of their own for GUARDED.
    if ~(isnumeric(value) || islogical(value))
        error('specopt:callback', '%s returned a %s; it must return numbers', name, class(value));
    end
    if ~isequal(size(value), shape) && ~(isvector(value) && numel(value) == prod(shape) && max(shape) == prod(shape))
        error('specopt:callback', '%s returned size %s; it must return %s', name, mat2str(size(value)), mat2str(shape));
    end
    if nargin < 4 || ~may_be_complex
        if ~isreal(value) && any(imag(value(:)))
            error('specopt:undefined', '%s returned a complex value; it must be real', name);
        end
        value = real(value);
    end
    if any(isnan(value(:)))
        error('specopt:undefined', '%s returned NaN', name);
    end
    value = full(double(value));
end
