function request = observed(A, weights)
    % OBSERVED  The request for the nonzeros of a sparse A, or the entries of a full A. NaN is missing.
    %   WEIGHTS is absent, empty, or a matrix the size of A.
    if issparse(A)
        [rows, cols, values] = find(A);
    else
        [rows, cols] = find(true(size(A)));
        values = A(:);
    end
    known = ~isnan(values);
    request = struct('size', int64(size(A)), 'rows', int64(rows(known)), 'cols', int64(cols(known)), ...
                     'values', real(values(known)));
    if ~isreal(A)
        request.imaginary = imag(values(known));
    end
    if nargin > 1 && ~isempty(weights)
        if ~isequal(size(weights), size(A))
            error('specopt:invalid', 'weights must have the size of A');
        end
        weights = as_real('weights', weights);
        request.weights = full(weights(sub2ind(size(A), rows(known), cols(known))));
    end
end
