function values = as_numbers(name, values)
    % AS_NUMBERS  A real, complex or logical matrix as doubles; a sparse one stays sparse.
    if ~(isnumeric(values) || islogical(values)) || ~ismatrix(values) || isempty(values)
        error('specopt:invalid', '%s must be a numeric matrix that is not empty', name);
    end
    values = double(values);
end
