function values = as_real(name, values)
    % AS_REAL  A real numeric or logical matrix as doubles; a sparse one stays sparse.
    if ~(isnumeric(values) || islogical(values)) || ~isreal(values) || ~ismatrix(values) || isempty(values)
        error('specopt:invalid', '%s must be a real matrix that is not empty', name);
    end
    values = double(values);
end
