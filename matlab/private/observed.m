function request = observed(A)
    % OBSERVED  The request for the nonzeros of a sparse A, or the entries of a full A. NaN is missing.
    if issparse(A)
        [rows, cols, values] = find(A);
    else
        [rows, cols] = find(true(size(A)));
        values = A(:);
    end
    known = ~isnan(values);
    request = struct('size', int64(size(A)), 'rows', int64(rows(known)), 'cols', int64(cols(known)), ...
                     'values', values(known));
end
